"""Response times under load, in the terminal's words, with the curve and every switch's figures."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from emulation.results.load import LoadRound
from istn.figures import responses as load
from istn.report.blocks import Block, Figure, Points, Section, Table, Tile
from istn.report.charts.load import response_curve
from istn.results import load_sentences as words
from istn.results.types import Run
from istn.words import Names, duration


def findings(run: Run) -> Iterator[str]:
    if len(run.load) > 1:
        yield words.knee_line(run.load)


def tiles(run: Run) -> Iterator[Tile]:
    if run.load:
        highest = load.by_rate(run.load)[-1]
        found = load.responses(highest.switches)
        note = f"worst {duration(found.worst_ms)}"
        if found.unanswered:
            note = f"{found.unanswered} of {found.sent} unanswered"
        label = f"Median response at {highest.offered_per_s:g}/s"
        yield Tile(label, duration(found.median_ms, 1), note)


def blocks(run: Run) -> Iterator[Block]:
    if not (rounds := load.by_rate(run.load)):
        return
    yield " ".join([f"{words.TITLE}.", *words.KEY])
    if len(rounds) > 1:
        yield Figure("load", partial(response_curve, rounds), words.knee_line(rounds), wide=True)
        yield Table(words.CURVE_COLUMNS, [words.curve_cells(found) for found in rounds])
    for found in reversed(rounds):
        title = f"At {found.offered_per_s:g} flows a second, for {found.duration_s:g} s"
        yield Section(title, list(_round(found, run.names)), folded=found is not rounds[-1])


def _round(found: LoadRound, names: Names) -> Iterator[Block]:
    yield Table(words.CONTROLLER_COLUMNS, words.controller_lines(found, names))
    yield Points(list(words.remarks(found, names)))
    table = Table(words.SWITCH_COLUMNS, words.switch_lines(found, names))
    yield Section("Every switch, the slowest first", [table], folded=True)
