"""The trials of `istn validate`.

With static routing the probes are pings, which kernels answer. That checks the paths, and says
nothing of switches or controllers. Only OpenFlow echoes measure the control plane.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from istn.report.blocks import Block, Detail, Facts, Figure, Section, Table, Tile
from istn.report.charts.validation import validation_progress
from istn.results.types import Run, Validation
from istn.results.validation import measured_shares
from istn.words import Names
from topologies.network import SATELLITE_ID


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
    equation="Modelled reliability (equation 7)",
)
_CONTROL_PLANE = Wording(
    title="Measured control-plane availability",
    method="After rerouting and failover, each switch must answer an OpenFlow echo from a master.",
    found="Switches that answered a master",
    reference="Switches joined to a live controller",
    equation="Modelled reliability, with no failover",
)


def wording(found: Validation) -> Wording:
    return _PATHS if found.routing == "static" else _CONTROL_PLANE


def shares(found: Validation) -> list[tuple[str, str]]:
    """What was found, its worst trial, and the two references: each with its name."""
    words = wording(found)
    interval = ", 95% interval {:.4f} to {:.4f}".format(*found.ci95) if found.ci95 else ""
    worst = min(measured_shares(found.trials))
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
        "Compare the columns lost and model_lost in validation.csv."
    )


def findings(run: Run) -> Iterator[str]:
    if found := run.validation:
        words = wording(found)
        yield f"{words.title}. {agreement(found)}"
        yield f"{words.found}: {found.measured:.2%}. {words.equation}: {found.equation_7:.2%}."


def tiles(run: Run) -> Iterator[Tile]:
    if found := run.validation:
        note = "95% interval {:.4f} to {:.4f}".format(*found.ci95) if found.ci95 else ""
        yield Tile(wording(found).found, f"{found.measured:.4f}", note)


def blocks(run: Run) -> Iterator[Block]:
    if not (found := run.validation):
        return
    words, facts = wording(found), shares(found)
    yield f"{words.title}. {agreement(found)}"
    yield "Each trial fails nodes and links at random, with the model's probabilities."
    yield words.method
    yield Facts(facts)
    caption = "The mean of all trials so far. Equation 7 is its expectation when nothing heals."
    draw = partial(validation_progress, found, (words.found, words.reference), facts)
    yield Figure("validation", draw, caption, wide=True)
    if (table := _disagreements(found, run.names)).rows:
        yield Detail([Section("Trials in which the testbed and the model differ", [table])])


def _disagreements(found: Validation, names: Names) -> Table:
    def paths(lost: Sequence[str]) -> str:
        uplinks = ((path, path.removeprefix(f"{SATELLITE_ID}:")) for path in lost)
        words = (names.get(path) or f"Satellite by {names.get(via, via)}" for path, via in uplinks)
        return "; ".join(words) or "none"

    rows = [
        (n, paths(trial.lost), paths(trial.model_lost))
        for n, trial in enumerate(found.trials, 1)
        if trial.lost != trial.model_lost
    ]
    return Table(["Trial", "Lost in the testbed", "Lost in the model"], rows)
