"""Arrays, spans of steps, the shift matrix, a linear programme, and the threads of BLAS."""
