"""Figures. Each is a matplotlib figure of its own, and none touches pyplot or the global style."""
