"""Two-body orbits: their elements, their flow, and the paths of perturbers."""
