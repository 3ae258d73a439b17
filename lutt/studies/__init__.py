"""Computations of many solves: sweep, converge and fit."""
