"""SBML, the Systems Biology Markup Language. Importing `reader` loads libsbml."""
