"""What the readers of SBML and XPPAUT files share: from a file's own statements to an `ImportedSystem`."""
