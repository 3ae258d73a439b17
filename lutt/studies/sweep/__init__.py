"""Solving at many points, shared out among ranks or processes."""
