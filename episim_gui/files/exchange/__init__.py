"""Other people's notations, read and written: equations, SBML and XPPAUT."""
