"""Two-body orbits (conics): their elements, Kepler's equation, the tree of bodies, and the paths of perturbers."""
