"""Mutually interacting planets: test particles among them, one of them swept, or the system as it is given."""
