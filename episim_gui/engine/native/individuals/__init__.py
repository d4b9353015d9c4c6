"""The compiled loops that move whole individuals. `lanes` is where Python enters."""
