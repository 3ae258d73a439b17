"""Each term of the Hamiltonian as factors, and the matrices and operators built from them."""
