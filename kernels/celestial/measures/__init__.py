"""What is measured of an orbit. `celestial.quantities` lists it all."""
