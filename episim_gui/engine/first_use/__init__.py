"""What stands in while machine code is missing: another process compiles it, and numpy gives a preview."""
