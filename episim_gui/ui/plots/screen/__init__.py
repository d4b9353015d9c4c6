"""A figure on the screen."""
