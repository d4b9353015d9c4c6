"""What a fit with noise adds to the panel under the figure."""
