"""What users hold: states, spectra, fans, fits and convergence checks, and what follows from them alone."""
