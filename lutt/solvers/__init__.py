"""Eigenpairs in a window. The only layer that imports PETSc, SLEPc or MPI; it knows no physics."""
