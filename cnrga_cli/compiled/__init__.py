"""What the compiled kernels stand on: the compiler set-up, vector arithmetic and random numbers."""
