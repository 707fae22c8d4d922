"""Compiles ordinary Python formulas into vector (SIMD) machine code that works on several orbits at once.

A *kernel* is one such compiled function, and a *lane* is one orbit's place in a vector register. A kernel is made by
*tracing*: its Python source is run once on `Lanes` objects, whose operators emit LLVM instructions instead of computing
numbers. So Python's `if` and `for` act during tracing, while `where`, `when` and `repeat` act when the kernel runs.

Read `arithmetic`, `lanes` and `flow` first.
"""
