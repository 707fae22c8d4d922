"""Draws figures. Each is a matplotlib figure of its own, and no code here uses pyplot or changes the global style."""
