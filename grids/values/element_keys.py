"""The keys that give an orbit by its elements, in [orbits] or in a body's table."""

from __future__ import annotations

from .dates import julian_date
from .keys import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, Key, choice, number

ELEMENT_KEYS = {
    "a": Key(ANY_NUMBER, None, "semimajor axis", "length", "a"),
    "e": Key(NOT_NEGATIVE, None, "eccentricity", "1", "e"),
    "i": Key(number(0, 180), None, "inclination", "degree", "i"),
    "node": Key(ANY_NUMBER, None, "longitude of the ascending node", "degree", r"\Omega"),
    "peri": Key(ANY_NUMBER, None, "argument of pericentre", "degree", r"\omega"),
    "mean_anomaly": Key(ANY_NUMBER, None, "mean anomaly", "degree", "M"),
}
OTHER_ELEMENT_KEYS = {
    "period": Key(POSITIVE, None, "period", "time", "P"),
    "period_ratio": Key(POSITIVE, None, "period over the host's", "1", "P/P'"),
    "q": Key(POSITIVE, None, "pericentre distance", "length", "q"),
    "Q": Key(POSITIVE, None, "apocentre distance", "length", "Q"),
    "varpi": Key(ANY_NUMBER, None, "longitude of pericentre", "degree", r"\varpi"),
    "mean_longitude": Key(ANY_NUMBER, None, "mean longitude", "degree", r"\lambda"),
    "true_anomaly": Key(ANY_NUMBER, None, "true anomaly", "degree", "f"),
    "pericentre_time": Key(julian_date, None, "time of pericentre", "JD", r"T_\mathrm{p}", takes_units=False),
    "transit_time": Key(julian_date, None, "time of transit", "JD", r"T_0", takes_units=False),
}
A_UNITS = {"au": "au", "km": "km", "planet_radii": "planet radii", "hill_radii": "Hill radii"}
A_UNIT = Key(choice(A_UNITS), help="unit of a satellite's a. The radii are those of the body that it orbits")
DATES = ("pericentre_time", "transit_time")
