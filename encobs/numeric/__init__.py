"""Arrays, the shift matrix, and the threads of BLAS."""
