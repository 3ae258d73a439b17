"""Eigenpairs of a matrix in a window. This layer knows no physics."""
