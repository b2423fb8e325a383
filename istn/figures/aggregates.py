"""The states of a reading, and the one definition of each way to sum readings up."""

from __future__ import annotations

import enum
import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

NEVER = math.inf
"""What never ended is an outcome, not a missing value. It is infinite, so no median drops it."""


class Missing(enum.Enum):
    """Why there is no value."""

    NOT_MEASURED = "not measured"
    OUT_OF_CONTACT = "out of contact"
    POWERED_OFF = "powered off"


Reading = float | Missing


def or_never(ms: float | None) -> float:
    return NEVER if ms is None else ms


def or_not_measured(value: float | None) -> Reading:
    return Missing.NOT_MEASURED if value is None else value


def median(values: Iterable[float | None]) -> float | None:
    """The median of the values that apply."""
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def percentile(values: Iterable[float], percent: float) -> float | None:
    """By nearest rank: the least value that this share of the values do not exceed."""
    ranked = sorted(values)
    return ranked[math.ceil(len(ranked) * percent / 100) - 1] if ranked else None


def enough_for(percent: float, samples: int) -> bool:
    """Whether some sample lies above this percentile: p90 takes 10 samples, and p99 takes 100."""
    return samples * (100 - percent) >= 100


class Spread:
    """The readings of one figure. With no value among them, each summary is None."""

    def __init__(self, readings: Iterable[Reading]) -> None:
        every = list(readings)
        self.values = sorted(each for each in every if not isinstance(each, Missing))
        self.left_out = Counter(each for each in every if isinstance(each, Missing))
        self.never = self.values.count(NEVER)
        self.median = median(self.values)
        self.worst = max(self.values, default=None)
        self.total = sum(self.values) if self.values else None
        self.mean = statistics.fmean(self.values) if self.values else None

    def percentile(self, percent: float) -> float | None:
        """None if there are too few values to support it."""
        return percentile(self.values, percent) if enough_for(percent, len(self.values)) else None


class Aggregate(NamedTuple):
    """One number for many readings, with those that it leaves out."""

    value: float | None
    left_out: Mapping[Missing, int]

    @property
    def reading(self) -> Reading | None:
        """The value, or why there is none. None where the figure does not apply."""
        if self.value is not None:
            return self.value
        reasons = (Missing.OUT_OF_CONTACT, Missing.NOT_MEASURED, Missing.POWERED_OFF)
        return next((why for why in reasons if why in self.left_out), None)


def mean_and_margin(values: Sequence[float] | np.ndarray) -> tuple[float, float]:
    """The mean of two or more values, and half the width of its 95% interval by Student's t."""
    from scipy.special import stdtrit  # Slow to import, and most runs have no interval.

    standard_error = np.std(values, ddof=1) / len(values) ** 0.5
    return float(np.mean(values)), float(stdtrit(len(values) - 1, 0.975) * standard_error)


def mean_interval(values: Sequence[float]) -> list[float] | None:
    """The 95% confidence interval for the mean of independent values, none negative."""
    if len(values) < 2:
        return None
    mean, margin = mean_and_margin(values)
    return [max(0.0, mean - margin), mean + margin]
