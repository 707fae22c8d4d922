"""What a key of a sweep file can hold: numbers with units, dates, ranges and formulas, and the grid that they span."""
