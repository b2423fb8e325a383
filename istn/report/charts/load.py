"""Response time against load, and through a fault."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from emulation.results import FaultReport
from emulation.results.load import LoadRound
from istn.figures import responses as load
from istn.figures.aggregates import NEVER
from istn.report.drawing.shapes import BLUE, INK, MUTED, ORANGE, RED, shortened
from istn.report.drawing.style import MARGINS, add_legend, new_figure, tip
from istn.report.maps.network import domain_marks
from istn.results.types import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _drawable(ms: float | None) -> float:
    return math.nan if ms is None or ms == NEVER else ms


def _logarithmic(axes: Axes) -> None:
    """A full queue takes a hundred times as long as an empty one."""
    from matplotlib import ticker

    axes.set_yscale("log")
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=20))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    # From a numbered line, so that the lowest points can be read too.
    least, most = axes.get_ylim()
    axes.set_ylim(max((tick for tick in axes.get_yticks() if tick <= least), default=least), most)


def _mark_top(axes: Axes, xs: Sequence[float], label: str) -> None:
    """What never came has no height, so it stands on the upper edge."""
    if xs:
        where = axes.get_xaxis_transform()
        axes.plot(xs, [1] * len(xs), "x", c=RED, ms=5, transform=where, clip_on=False, label=label)


def response_curve(rounds: Sequence[LoadRound], width: float) -> Figure:
    rounds = load.by_rate(rounds)
    rates = [found.offered_per_s for found in rounds]
    figures = [load.responses(found.switches) for found in rounds]
    figure, axes = new_figure(width, 0, MARGINS, xlim=(0, 1.05 * rates[-1]))
    axes.set(xlabel="New flows a second", ylabel="Response time (ms)")
    for label, values, style, colour in (
        ("99th percentile", [each.p99_ms for each in figures], "^-", ORANGE),
        ("Mean of the answered", [each.mean_answered_ms for each in figures], "o-", BLUE),
        ("Predicted mean", [each.predicted_ms for each in figures], "+--", INK),
    ):
        axes.plot(rates, list(map(_drawable, values)), style, c=colour, ms=5, label=label)
    if (full_at := rounds[-1].saturation_per_s) and full_at < 1.05 * rates[-1]:
        axes.axvline(full_at, c=MUTED, ls=":", lw=0.9, label="A controller is full, in the model")
    lossy = [rate for rate, each in zip(rates, figures, strict=True) if each.unanswered]
    _mark_top(axes, lossy, "Some unanswered")
    if any(each.mean_answered_ms for each in figures):
        _logarithmic(axes)
    add_legend(figure)
    return figure


def response_through_fault(run: Run, fault: FaultReport, width: float) -> Figure:
    figure, axes = new_figure(width, 240, MARGINS)
    axes.set(xlabel="Time from the fault (s)", ylabel="Median response (ms)")
    names, marks = run.names, domain_marks(run.placement)
    for controller, slices in load.slices_by_controller(fault.load).items():
        xs = [each.at_s + each.length_s / 2 for each in slices]
        ys = [_drawable(each.median_ms) for each in slices]
        name, mark = names[controller], marks[controller]
        label = shortened(name, 200)
        axes.plot(xs, ys, c=mark.fill, marker=mark.shape, ms=3.5, label=label, url=tip(name))
    lossy = sorted({each.at_s + each.length_s / 2 for each in fault.load if each.unanswered})
    _mark_top(axes, lossy, "Some unanswered")
    axes.axvline(0, c=INK, ls=":", lw=0.8)
    if any(each.median_ms for each in fault.load):
        _logarithmic(axes)
    add_legend(figure)
    return figure
