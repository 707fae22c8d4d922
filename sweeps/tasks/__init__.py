"""The code that runs on dask's workers.

A *tile* is the set of cells that one dask task integrates. The task works in *slices* of wall-clock time, and saves a
checkpoint after each slice. The *driver* is the process that submits the tasks and writes their results to the cube.
"""
