"""Systems of bodies, their frames and their motion. This package does not depend on sweeps."""
