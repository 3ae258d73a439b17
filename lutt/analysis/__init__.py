"""Observables, labels and spectra."""
