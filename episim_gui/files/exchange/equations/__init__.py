"""Equations as papers print them, in plain text, Unicode or LaTeX.

Reading is a list of passes, a module each: `characters` and `latex_source` make one plain notation of all three,
`statements` finds the equations among the prose, `words` and `tokens` tell names from products, `grammar` makes
formulas, and `reader` puts the system together. Whatever a pass cannot be sure of, it asks through `questions`.
"""
