"""Prepares a run in whole individuals. `steppers.individuals` runs it, with the loops of `native.individuals`."""
