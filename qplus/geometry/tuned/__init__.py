"""Compiled kernels. Importing these loads numba; see `qplus.geometry.kernels`."""
