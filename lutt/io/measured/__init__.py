"""Measured lines from a table of fields, states, polarizations and energies."""
