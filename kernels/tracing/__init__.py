"""Turns scalar-looking Python into vector machine code, by running it once inside a numba intrinsic."""
