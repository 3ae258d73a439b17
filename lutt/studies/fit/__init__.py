"""Fitting the model to measured lines."""
