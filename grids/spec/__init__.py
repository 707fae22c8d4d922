"""The tables of a sweep file that mean the same in every model."""
