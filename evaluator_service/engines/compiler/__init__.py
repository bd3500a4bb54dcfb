"""The tools that compiled code is written with: numba's settings, a vector type and structs."""
