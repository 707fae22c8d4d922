"""Turns scalar-looking Python into vector machine code, by running it once on values that emit instructions."""
