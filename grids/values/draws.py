"""Parameters that are drawn at random, one value for each sample."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy  # its parts load on first use

from ...kernels.tracing.arithmetic import Array
from ..errors import SweepError
from .keys import ANY_NUMBER, POSITIVE, Check, as_list, checked

DISTRIBUTIONS = ("uniform", "log_uniform", "normal")
CUTS = ("min", "max")
_LEAST_KEPT = 1e-9  # the least probability that a normal distribution must have between its cuts


def _standard_cuts(given: Mapping[str, Any]) -> tuple[float, float]:
    mean, deviation = given["normal"]
    return (given.get("min", -math.inf) - mean) / deviation, (given.get("max", math.inf) - mean) / deviation


def _resolve_normal(path: str, check: Check, given: Mapping[str, Any], pair: list[Any]) -> dict[str, Any]:
    cuts = {cut: checked(f"{path}.{cut}", check, given[cut]) for cut in CUTS if cut in given}
    mean = checked(f"{path}.normal's mean", ANY_NUMBER if cuts else check, pair[0])
    found = {"normal": [mean, checked(f"{path}.normal's deviation", POSITIVE, pair[1])], **cuts}
    if cuts.get("min", -math.inf) >= cuts.get("max", math.inf):
        raise SweepError(f"{path}.min must be below its max")
    if np.diff(scipy.special.ndtr(_standard_cuts(found)))[0] < _LEAST_KEPT:
        raise SweepError(f"{path} has next to nothing of its normal distribution between min and max")
    return found


def resolve_draw(path: str, check: Check, given: Mapping[str, Any]) -> dict[str, Any]:
    kind = next((kind for kind in DISTRIBUTIONS if kind in given), None)
    if kind is None:
        raise SweepError(f"{path} has min or max, which cut a normal distribution. A range has start and stop")
    if set(given) - {kind, *(CUTS if kind == "normal" else ())}:
        raise SweepError(f"{path}.{kind} goes with no other key than {'min, max and ' * (kind == 'normal')}unit")
    pair = as_list(given[kind]) or []
    if len(pair) != 2:
        meaning = "[mean, deviation]" if kind == "normal" else "[low, high]"
        raise SweepError(f"{path}.{kind} must be two numbers, {meaning}, not {given[kind]!r}")
    if kind == "normal":
        found = _resolve_normal(path, check, given, pair)
    else:
        found = {kind: [checked(f"{path}.{kind}", ANY_NUMBER, end) for end in pair]}
        low, high = found[kind]
        if low >= high or (kind == "log_uniform" and low <= 0):
            least = ", both above 0" * (kind == "log_uniform")
            raise SweepError(f"{path}.{kind} must be a low end and a higher one{least}, not {low:g} and {high:g}")
        for end, other in ((low, high), (high, low)):  # neither end is ever drawn
            checked(f"{path}.{kind}", check, end + (other - end) * 1e-15)
    return found


def uniform_numbers(seed: int, stream: str, count: int) -> Array:
    """Return numbers strictly between 0 and 1. Each depends only on the seed, the stream and its index.

    They are made from PCG64's raw output, since numpy keeps that the same in all versions, but not its distributions.
    """
    entropy = int.from_bytes(hashlib.sha256(f"{seed} {stream}".encode()).digest())
    bits = np.random.PCG64(entropy).random_raw(count) >> np.uint64(12)
    return np.asarray((bits + 0.5) / 2**52)


def drawn(path: str, given: Mapping[str, Any], seed: int, count: int) -> Array:
    """Draw `count` values. Each key has its own random stream, so that adding a key changes no other key's values."""
    shares = uniform_numbers(seed, path, count)
    if "uniform" in given:
        low, high = given["uniform"]
        return np.asarray(low + (high - low) * shares)
    if "log_uniform" in given:
        low, high = given["log_uniform"]
        return np.asarray(low * (high / low) ** shares)
    (mean, deviation), (low, high) = given["normal"], _standard_cuts(given)
    values = scipy.special.ndtri(shares)
    # Only a value that falls past a cut is drawn again, so that adding a cut changes no other row.
    first, last = scipy.special.ndtr([low, high])
    again = scipy.special.ndtri(first + (last - first) * uniform_numbers(seed, f"{path} again", count))
    values = mean + deviation * np.where((values > low) & (values < high), values, again)
    return np.asarray(np.clip(values, given.get("min", -math.inf), given.get("max", math.inf)))
