"""Bodies on perturbed Kepler orbits: one family of systems for the engine, with its steppers, events and measures."""
