"""Opens and writes other programs' files."""
