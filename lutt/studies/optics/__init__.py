"""Whole spectra at many points."""
