"""Moves the kernel's packet stamps from the wall clock to the monotonic one.

The two clocks run at one rate, so they differ by a constant, until something sets the wall clock.
WSL 2 does that often, by up to a second. Packets that waited in a socket across such a step need
the old difference, and later ones the new. They are in order, and all came between two readings
of the socket, which mostly leaves only one place in the queue where the step can have been.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from typing import NamedTuple

_ROUNDING_S = 2e-6
_DISORDER_S = 1e-4
"""A packet is stamped a moment before it is queued, so stamps can be a little out of order."""

doubts_s: list[float] = []
"""For each queue in this sandbox in which a step could not be placed, the size of the step."""


class Clocks(NamedTuple):
    """Both clocks, read together."""

    now: float
    offset_s: float
    """Monotonic time less wall-clock time."""
    error_s: float = 0.0


def read_clocks() -> Clocks:
    readings = ((time.monotonic(), time.time(), time.monotonic()) for _ in range(3))
    before, wall, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return Clocks(after, (before + after) / 2 - wall, (after - before) / 2)


def was_set(start: Clocks, end: Clocks) -> bool:
    return abs(start.offset_s - end.offset_s) > start.error_s + end.error_s + _ROUNDING_S


def to_monotonic(stamps: Sequence[float], start: Clocks, end: Clocks) -> tuple[list[float], float]:
    """The times of packets that came between `start` and `end`, and how wrong they may be.

    Where several answers fit, this gives the latest, so that no packet seems to beat its wire.
    """
    old, new = ([stamp + clocks.offset_s for stamp in stamps] for clocks in (start, end))
    step_s = start.offset_s - end.offset_s
    if not stamps or not was_set(start, end):
        return new, 0.0
    # If the first k packets came before the step, time runs backwards by misfits[k] in all.
    before, after = [start.now, *old], [*new, end.now]
    heads, tails = _backwards(before), _backwards(after)
    misfits = [
        heads[k] + max(0.0, before[k] - after[k]) + tails[-1] - tails[k] for k in range(len(before))
    ]
    least = min(misfits)
    fitting = [k for k, misfit in enumerate(misfits) if misfit <= least + _DISORDER_S]
    k = fitting[-1] if step_s > 0 else fitting[0]
    times = [min(max(at, start.now), end.now) for at in old[:k] + new[k:]]
    if least > _DISORDER_S:  # None fits: there was more than one step.
        return [end.now] * len(stamps), end.now - start.now
    return times, abs(step_s) if len(fitting) > 1 else 0.0


def _backwards(times: Sequence[float]) -> list[float]:
    """Up to each of these times, how far they have run backwards in all."""
    return [0.0, *itertools.accumulate(max(0.0, a - b) for a, b in itertools.pairwise(times))]


def notes() -> list[str]:
    if not doubts_s:
        return []
    return [
        "This machine's clock was set during the run, and the arrival times of a few packets may "
        "be too late. Run again if a figure looks odd; turning off time synchronisation avoids it."
    ]
