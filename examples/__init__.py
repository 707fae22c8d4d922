"""Sweep files that install with the package, for `libration example`."""
