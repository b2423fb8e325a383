"""The figures of `istn validate`, and the words for them in the terminal and the report.

With static routing the probes are pings, which kernels answer. That checks the paths, and says
nothing of switches or controllers. Only OpenFlow echoes measure the control plane.
"""

from __future__ import annotations

import statistics
from typing import NamedTuple

from emulation.results.validation import Trial
from istn.figures.aggregates import mean_interval
from istn.results.types import Validation


class Wording(NamedTuple):
    title: str
    method: str
    found: str
    reference: str
    equation: str


_PATHS = Wording(
    title="Check of the paths",
    method="A ping goes along each control path. It needs no switch and no controller.",
    found="Paths that carried a ping",
    reference="The model, for the same failures",
    equation="Equation 7",
)
_CONTROL_PLANE = Wording(
    title="Measured control-plane availability",
    method="After rerouting and failover, each switch must answer an OpenFlow echo from a master.",
    found="Switches that answered a master",
    reference="Switches joined to a live controller",
    equation="Equation 7, which has no failover",
)


def wording(found: Validation) -> Wording:
    return _PATHS if found.routing == "static" else _CONTROL_PLANE


def validation_of(trials: list[Trial], routing: str, equation_7: float) -> Validation:
    measured = [1 - len(trial.lost) / trial.probed for trial in trials]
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
        model_same_draws=statistics.fmean(1 - len(t.model_lost) / t.probed for t in trials),
        agreeing_trials=sum(trial.lost == trial.model_lost for trial in trials),
        trials=trials,
    )


def shares(found: Validation) -> list[tuple[str, str]]:
    """What was found, its worst trial, and the two references: each with its name."""
    words = wording(found)
    interval = ", 95% interval {:.4f} to {:.4f}".format(*found.ci95) if found.ci95 else ""
    worst = min(1 - len(trial.lost) / trial.probed for trial in found.trials)
    return [
        (words.found, f"{found.measured:.4f}{interval}"),
        ("In the worst trial", f"{worst:.4f}"),
        (words.reference, f"{found.model_same_draws:.4f}"),
        (words.equation, f"{found.equation_7:.4f}"),
    ]


def agreement(found: Validation) -> str:
    """Whether each trial lost just what the reference says."""
    count = len(found.trials)
    if found.agreeing_trials == count:
        return f"{count} of {count} trials lost exactly what the model says."
    return (
        f"The testbed and the model disagree in {count - found.agreeing_trials} of {count} trials. "
        "Compare `lost` with `model_lost` in validation.csv."
    )
