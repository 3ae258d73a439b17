"""The Hamiltonian on a grid in ρ, where it is sparse and waves can leave: for spectra and resonances."""
