"""The *driver*: the process that divides a run into dask tasks and writes their results to the store.

Each task integrates one *tile*, a set of cells. A tile is made of *pieces*, each from one *chunk*, the unit in which
the cube is stored. A *pass* integrates all the cells that are wanted at one stage: a refined map takes several passes,
and any other map takes one.
"""
