"""SBML, read through python-libsbml and written as plain XML."""
