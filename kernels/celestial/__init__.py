"""Bodies on perturbed Kepler orbits: the systems, forces, steppers, events and measures that the engine runs for them.

These words are used throughout the package. docs/architecture.md and docs/methods.md say more.

- A *kernel* is compiled code that integrates many orbits at once, one in each *lane* of a vector register. One lane
  holds either a test particle or a whole system of massive bodies.
- A *record* holds all the numbers of one lane, as named *fields*.
- Time is cut into *blocks* of a few periods, and a block into *legs* of at most 64 steps.
- The *central body* is the star, or the planet in the satellite model.
- A *conic* is a two-body orbit: an ellipse, a parabola or a hyperbola. A *pull* is an acceleration.
- The *path* gives the positions of the perturbers that are not integrated in a lane. Orbits that share a path and a
  block length form a *cohort*.
- The *swept body* is the one whose initial orbit a sweep varies. The *subject* is the body that is measured, usually
  the swept one. The *host* is the body that it is compared with, such as a Trojan's planet.
- A body's *index* is its position in the `Tree`. Its *identity* is its position in the model's list of bodies, where 0
  is the central body. The index can differ from one cell of a sweep to the next, and the identity cannot.
- The *variation* δx of a number x is its derivative along the tangent vector. A `Dual` holds both x and δx.
"""
