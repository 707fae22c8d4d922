"""The integrators for perturbed Kepler motion.

A *splitting* alternates *drifts*, which move each body along its conic, with *kicks*, which change its velocity by the
perturbation. `splitting` takes steps that are even in time, and `regularised` steps that are even in an anomaly.
`mapping` integrates the averaged co-orbital problem. A leg that any of these rejects can be redone by `adaptive`.
"""
