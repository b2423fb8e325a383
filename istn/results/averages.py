"""Medians, means and confidence intervals."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Sequence

import numpy as np


def median(values: Iterable[float | None]) -> float | None:
    """The median of the values that apply."""
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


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
