"""The numba loops that store and thin an orbit's time series after each block. `series.py` defines the terms."""

from __future__ import annotations

from ..tracing.jit import Doubles, inlined
from .series import CHANNEL, NOT_WATCHED, ORDER, THINNING

_POWER_KEPT = 0.8  # thinning must keep at least this fraction of a watched channel's power


@inlined
def store_samples(record: Doubles, channels: Doubles, block_length: float) -> None:
    """Copy each channel's newest samples from its queue to its series. Doing so twice does no harm."""
    for channel in channels:
        count, head, ring = int(record[channel[CHANNEL.count_at]]), channel[CHANNEL.head], channel[CHANNEL.ring]
        newest = int(record[channel[CHANNEL.rate_at]] * abs(block_length)) + 1
        for age in range(min(channel[CHANNEL.queued], newest, count)):
            place = count - 1 - age
            if place >= head + ring:
                place = head + (place - head) % ring
            if place < channel[CHANNEL.length]:
                record[channel[CHANNEL.series_at] + place] = record[channel[CHANNEL.queue_at] + age]


@inlined
def _sample_at(channel: Doubles, count: int, place: int) -> int:
    """Return the index in the record of sample number `place`, whether it is finished or still being summed.

    `count` samples are finished. The ring must not have wrapped around.
    """
    if place < count:
        return channel[CHANNEL.series_at] + place
    return channel[CHANNEL.queue_at] - 1 - (place - count)


@inlined
def _is_full(record: Doubles, channel: Doubles) -> bool:
    room = channel[CHANNEL.ring] - record[channel[CHANNEL.count_at]]
    may_thin = record[channel[CHANNEL.rate_at]] > 1.5 * record[channel[CHANNEL.least_rate_at]]
    return may_thin and 0 <= room < channel[CHANNEL.queued] and channel[CHANNEL.length] == channel[CHANNEL.ring]


@inlined
def _thinned(record: Doubles, channel: Doubles, samples: Doubles) -> int:
    """Write into `samples` the series at twice the spacing, and return its number of finished samples.

    The ORDER samples that are still being summed are written after the finished ones.
    """
    count = int(record[channel[CHANNEL.count_at]])
    for place in range(count // 2 + ORDER):
        samples[place] = 0.0
        for k in range(ORDER + 1):
            finer_place = 2 * place - (ORDER - 1) + k
            if 0 <= finer_place < count + ORDER:
                samples[place] += THINNING[k] * record[_sample_at(channel, count, finer_place)]
    return count // 2


@inlined
def _would_lose_power(record: Doubles, channel: Doubles, spare: Doubles) -> bool:
    offset, before, after = record[channel[CHANNEL.offset_at]], 0.0, 0.0
    for place in range(ORDER, _thinned(record, channel, spare)):
        at = channel[CHANNEL.series_at] + 2 * place
        before += 0.5 * ((offset + record[at]) ** 2 + (offset + record[at + 1]) ** 2)
        after += (offset + spare[place]) ** 2
    return after < _POWER_KEPT * before


@inlined
def thin_series(record: Doubles, channels: Doubles, spare: Doubles) -> None:
    """Double the spacing of each series that is full, unless that would filter out one of its main spectral lines."""
    for channel in channels:  # the channels of one filter share their count and rates, hence three separate loops
        is_watched = channel[CHANNEL.offset_at] != NOT_WATCHED
        if is_watched and _is_full(record, channel) and _would_lose_power(record, channel, spare):
            record[channel[CHANNEL.least_rate_at]] = record[channel[CHANNEL.rate_at]]
    for channel in channels:
        if _is_full(record, channel):
            count = _thinned(record, channel, spare)
            for place in range(count + ORDER):
                record[_sample_at(channel, count, place)] = spare[place]
            for age in range(channel[CHANNEL.queued]):
                record[channel[CHANNEL.queue_at] + age] = spare[count - 1 - age]
    for channel in channels:
        if _is_full(record, channel):
            record[channel[CHANNEL.count_at]] = int(record[channel[CHANNEL.count_at]]) // 2
            record[channel[CHANNEL.rate_at]] *= 0.5
