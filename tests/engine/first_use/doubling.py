"""A compiled function that another process can import."""

from episim_gui.engine.native.compiler import compiled, helper


@helper
def times(factor, value):
    return factor * value


@compiled
def doubled(values):
    return times(3, values[0]) - times(1, values[0])
