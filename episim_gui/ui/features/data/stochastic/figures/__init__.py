"""The figures of a fit with noise."""
