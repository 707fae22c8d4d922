"""The many ways to write one orbit. The keys need only come near the orbit that was meant."""

import numpy as np

from ..reference.kepler import TURN, Elements, state_from
from ..reference.orbits import STATE
from .chance import short


def eccentricity(chance, is_wild):
    return chance.between(0.02, 0.95 if is_wild and chance.of(0.4) else 0.25)


def inclination(chance, is_planar):
    if is_planar:
        return 0
    if chance.of(0.15, "retrograde"):
        return chance.between(100, 175)
    return chance.between(1, 80 if chance.of(0.2) else 20)


def state_keys(chance, a, e, i, gm):
    node, varpi, mean = (chance.uniform(0, TURN) for _ in range(3))
    mean = mean if e < 1 else -chance.uniform(0, 3) * e
    state = state_from(Elements(a, e, np.radians(i), node, varpi, varpi + mean), gm)
    return {key: short(value) for key, value in zip(STATE, state, strict=True) if value}


def element_keys(chance, a, e, i, period, *, lengths=None, host=None, epoch=None, has_longitudes=True):
    """`lengths` is what each `a_unit` is worth. `host` is its period, and whether angles may be counted from it."""
    keys = _size(chance, a, e, period, lengths, host and host[0])
    from_host = 3 if host and host[1] else 0
    if i:
        keys |= {"i": i, chance.pick(node=3, delta_node=from_host): chance.between(-180, 360)}
    if chance.of(0.9):
        keys[chance.pick(peri=3, varpi=2 * has_longitudes, delta_varpi=from_host)] = chance.between(-180, 360)
    dated = 0 if epoch is None else 1.5
    if e > 1:
        key = chance.pick(mean_anomaly=2, true_anomaly=2, pericentre_time=dated)
    else:
        weights = {"mean_longitude": 2 * has_longitudes, "pericentre_time": dated, "transit_time": dated}
        key = chance.pick(mean_anomaly=3, true_anomaly=2, sigma=2 * from_host, **weights)
    if key.endswith("time"):
        keys[key] = epoch + short(365.25 * period * chance.uniform(-0.5, 1))
    elif e > 1:
        keys[key] = chance.between(-85, 40) if key == "true_anomaly" else short(e * chance.uniform(-250, 50))
    else:
        keys[key] = chance.sign() * chance.between(35, 170) if key == "sigma" else chance.between(-180, 360)
    return keys


def _size(chance, a, e, period, lengths, host_period):
    ways = ["a", "a", "q", "a q"]
    if e < 1:
        ways += ["a", "period", "period", "Q", "a Q", "q Q"] + ["period_ratio"] * (3 if host_period else 0)
    way = chance.choice([way for way in ways if e or " " not in way]).split()  # a unit's rounding could put q above a
    unit = chance.choice(list(lengths)) if lengths and way == ["a"] and chance.of(0.8) else None
    a = a / lengths[unit] if unit else a
    sizes = {"a": a, "q": a * (1 - e), "Q": a * (1 + e), "period": period, "period_ratio": period / (host_period or 1)}
    keys = {key: short(sizes[key]) for key in way} | ({"a_unit": unit} if unit else {})
    return keys if len(way) == 2 else keys | {"e": e}
