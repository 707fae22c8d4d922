"""A star with interacting planets. A sweep varies a test particle's orbit, a planet's orbit, or only the system."""
