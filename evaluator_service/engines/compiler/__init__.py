"""What kernels are written with: numba's settings, and a vector type."""
