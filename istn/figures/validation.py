"""The trials of `istn validate`."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

from emulation.results.validation import Trial


def measured_shares(trials: Iterable[Trial]) -> list[float]:
    """For each trial, the share of the paths or switches that answered."""
    return [1 - len(trial.lost) / trial.probed for trial in trials]


def modelled_shares(trials: Iterable[Trial]) -> list[float]:
    return [1 - len(trial.model_lost) / trial.probed for trial in trials]


def means_so_far(shares: Sequence[float]) -> list[float]:
    return [total / count for count, total in enumerate(itertools.accumulate(shares), 1)]
