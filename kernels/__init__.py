"""Integrators that step many orbits at once. Internal: programs use `libration.sweeps`."""
