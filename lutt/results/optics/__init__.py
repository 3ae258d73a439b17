"""Whole spectra: the response of a well, and what a stack of optical layers makes of it."""
