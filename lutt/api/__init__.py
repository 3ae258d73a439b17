"""The public functions: each checks its input, runs a study, and stores the result."""
