"""Run files, result files, measured data and tables."""
