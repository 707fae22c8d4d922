"""Reads and writes a *store*: a cube in zarr format, with its lock and checkpoints. docs/cube.md gives the format.

A *chunk* is a rectangular part of the grid that is read and written as a unit. A *snapshot* is a time at which results
are recorded. A *key* is the path of a file within the store. A chunk or a cube is *whole* if none of the files that it
should have is missing or damaged.
"""
