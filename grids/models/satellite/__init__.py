"""One or two moons of an oblate planet, under the Sun and tides."""
