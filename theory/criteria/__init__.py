"""Published criteria of stability.

Each criterion is a function of `Bodies` that returns a *margin* for each cell: a ratio that is above 1 where the
criterion predicts stability, and NaN outside its range. It returns None if the system lacks the bodies that it needs.
"""
