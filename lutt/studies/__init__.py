"""Whole computations: solve, sweep, converge and fit."""
