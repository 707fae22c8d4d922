"""Integrates many orbits of any dynamical system at once."""
