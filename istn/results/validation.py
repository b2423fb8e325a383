"""The trials of `istn validate`, summed up as result.json stores them."""

from __future__ import annotations

import statistics

from emulation.results.validation import Trial
from istn.figures.aggregates import mean_interval
from istn.results.types import Validation


def measured_shares(trials: list[Trial]) -> list[float]:
    """For each trial, the share of the paths or switches that answered."""
    return [1 - len(trial.lost) / trial.probed for trial in trials]


def modelled_shares(trials: list[Trial]) -> list[float]:
    return [1 - len(trial.model_lost) / trial.probed for trial in trials]


def validation_of(trials: list[Trial], routing: str, equation_7: float) -> Validation:
    measured = measured_shares(trials)
    interval = mean_interval(measured)
    if interval and len(set(measured)) == 1:
        # No spread was seen, but this share of trials could still differ, by any amount.
        unseen = 1 - 0.05 ** (1 / len(trials))
        interval = [measured[0] * (1 - unseen), measured[0] + unseen * (1 - measured[0])]
    return Validation(
        routing=routing,
        equation_7=equation_7,
        measured=statistics.fmean(measured),
        ci95=interval and [interval[0], min(1.0, interval[1])],
        model_same_draws=statistics.fmean(modelled_shares(trials)),
        agreeing_trials=sum(trial.lost == trial.model_lost for trial in trials),
        trials=trials,
    )
