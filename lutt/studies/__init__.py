"""Computations of many solves: sweep, converge, fit, optics and bands."""
