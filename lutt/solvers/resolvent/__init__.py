"""The resolvent G(z) = sᵀ(A − z)⁻¹s of a large matrix, real or complex symmetric, on one process.

| module | job |
| --- | --- |
| `bordered` | gives G at all z from a dense block and some products, without a factorization |
| `large_block` | reduces a block of thousands of rows for `bordered` |
| `dense` | does the same as `projection` for a dense matrix that absorbs |
| `shifted` | factorizes A − σ with PETSc, MUMPS or SuperLU, and solves with it |
| `nearest` | finds the single poles nearest to a shift, with their vectors |
| `projection` | projects A on the solutions at a few shifts, which gives G at all z as `lutt.solvers.poles.Poles` |
"""
