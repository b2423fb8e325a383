"""When new flows start. Pure."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence

_BLOCK_S = 10.0


def poisson(
    rates_per_s: Mapping[int, float], duration_s: float, seed: str
) -> Iterator[tuple[float, int]]:
    """The time and the lane of each start, in order. `duration_s` may be infinite.

    Each block of about 10 s has just the number of starts asked for, at independent random times.
    That is a Poisson process given its count: as bursty, but with no error in its mean rate.
    """
    chance, endless = random.Random(seed), duration_s == math.inf
    blocks = itertools.count() if endless else range(math.ceil(duration_s / _BLOCK_S))
    block_s = _BLOCK_S if endless else duration_s / math.ceil(duration_s / _BLOCK_S)
    owed = 0.5
    for block in blocks:
        starts = []
        for lane in chance.sample(list(rates_per_s), len(rates_per_s)):
            count, owed = divmod(owed + rates_per_s[lane] * block_s, 1)
            starts += [((block + chance.random()) * block_s, lane) for _ in range(int(count))]
        yield from sorted(starts)


def in_turn(lanes: Sequence[int], per_s: float, duration_s: float) -> Iterator[tuple[float, int]]:
    """Evenly spaced, and round the lanes."""
    starts = (((n + 0.5) / per_s, lane) for n, lane in enumerate(itertools.cycle(lanes)))
    return itertools.takewhile(lambda start: start[0] < duration_s, starts)
