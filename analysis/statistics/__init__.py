"""Counts, survival and escape times of the orbits of a cube, read chunk by chunk."""
