"""Confined states, the k-grid and the channels."""
