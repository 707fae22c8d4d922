"""The symplectic steppers of perturbed Kepler motion."""
