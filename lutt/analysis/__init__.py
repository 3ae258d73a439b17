"""From eigenvectors to observables, labels and overlaps."""
