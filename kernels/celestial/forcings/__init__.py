"""Forcings: they compute the path of the perturbers (see `conics/path.py`), which all orbits of a cohort share."""
