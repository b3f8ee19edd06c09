"""SBML levels 2 and 3, translated into a model file."""
