"""The trials of `istn validate`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from istn.report.blocks import Block, Facts, Figure, Section, Table, Tile
from istn.report.charts.latency import validation_progress
from istn.results.types import Run, Validation
from istn.results.validation import agreement, shares, wording
from istn.words import Names
from topologies.network import SATELLITE_ID


def findings(run: Run) -> Iterator[str]:
    if found := run.validation:
        words = wording(found)
        yield f"{words.title}. {agreement(found)}".replace("`", "")
        yield f"{words.found}: {found.measured:.2%}. {words.equation}: {found.equation_7:.2%}."


def tiles(run: Run) -> Iterator[Tile]:
    if found := run.validation:
        note = "95% interval {:.4f} to {:.4f}".format(*found.ci95) if found.ci95 else ""
        yield Tile(wording(found).found, f"{found.measured:.4f}", note)


def blocks(run: Run) -> Iterator[Block]:
    if not (found := run.validation):
        return
    draws = "Each trial fails nodes and links at random, with the model's probabilities."
    yield f"{draws} {wording(found).method}"
    caption = "The mean of all trials so far. Equation 7 is its expectation when nothing heals."
    yield Figure("validation", partial(validation_progress, found), caption, wide=True)
    yield Facts(shares(found))
    if (table := _disagreements(found, run.names)).rows:
        yield Section("Trials in which the testbed and the model differ", [table])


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
