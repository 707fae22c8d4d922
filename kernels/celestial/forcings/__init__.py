"""Where the perturbers are, for all orbits of a cohort."""
