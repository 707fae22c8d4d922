"""Integrates a user's own Hamiltonian, flow or mapping with the engine.

`law` parses the formulas into a `graph` of operations, which can be differentiated. `evaluation` computes a graph's
values, and `systems` presents the equations to the engine. docs/equations.md is the user's guide.
"""
