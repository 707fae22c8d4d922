"""Checks the results of a finished map, and warns of suspicious ones."""
