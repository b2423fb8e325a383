"""The satellites' round trips through a watch, and what each handover cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from emulation.results.motion import Handover, Sample, Watched
from istn.report.drawing.shapes import BLUE, INK, ORANGE, PAPER, RED, RULE, tint
from istn.report.drawing.style import MARGINS, add_legend, new_figure, tip
from istn.results.motion import handover_line
from istn.words import Names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SLICES = 150


def _over_time(motion: Watched, width: float, height: float, ylabel: str) -> tuple[Figure, Axes]:
    span = motion.start_s, motion.end_s
    margins = (*MARGINS[:2], 20, MARGINS[3])
    return new_figure(width, height, margins, xlim=span, xlabel="Time in orbit (s)", ylabel=ylabel)


def round_trips(motion: Watched, samples: Sequence[Sample], width: float) -> Figure:
    """The worst and the median of each slice of time, which holds two samples of most switches."""
    figure, axes = _over_time(motion, width, 260, "Round trip (ms)")
    count = min(max(len(samples) // len({s.switch for s in samples}) // 2, 1), _MOST_SLICES)
    edges = np.linspace(motion.start_s, motion.end_s, count + 1)
    slices = np.digitize([sample.t_s for sample in samples], edges[1:-1])
    measured = np.array([sample.rtt_ms for sample in samples])
    predicted = np.array([sample.predicted_rtt_ms for sample in samples], dtype=float)

    def by_slice(values: np.ndarray, summary: Callable[[np.ndarray], float]) -> list[float]:
        parts = (values[(slices == n) & ~np.isnan(values)] for n in range(count))
        return [summary(part) if len(part) else math.nan for part in parts]

    xs = (edges[1:] + edges[:-1]) / 2
    style = "o-" if count < 40 else "-"
    for label, ys, colour in (
        ("Worst, measured", by_slice(measured, np.max), ORANGE),
        # Of the same echoes as the predicted median, which lacks those sent as routes changed.
        (
            "Median, measured",
            by_slice(np.where(np.isnan(predicted), np.nan, measured), np.median),
            BLUE,
        ),
    ):
        axes.plot(xs, ys, style, c=tint(colour, 0.85), lw=2.2, ms=4, label=label)
    for label, ys in (
        ("Predicted", by_slice(predicted, np.max)),
        ("", by_slice(predicted, np.median)),
    ):
        axes.plot(xs, ys, c=INK, lw=0.9, dashes=(4, 3), label=label)
    if times_s := [handover["t_s"] for handover in motion.handovers]:
        where = axes.get_xaxis_transform()
        axes.plot(
            times_s, [0.025] * len(times_s), "^", c=INK, ms=4, transform=where, label="Handover"
        )
    axes.set_ylim(0, 1.08 * max(axes.dataLim.ymax, 1))
    add_legend(figure)
    return figure


def _stems(
    axes: Axes, names: Names, rows: Sequence[tuple[Handover, float]], endless: str, least: float
) -> None:
    """What never ended has no height, so it stands on the upper edge."""
    top = 1.12 * max([least, *(value for _, value in rows if value != math.inf)])
    for never, marker, colour, label in ((False, "o", BLUE, "Handover"), (True, "X", RED, endless)):
        if chosen := [(each, value) for each, value in rows if (value == math.inf) == never]:
            xs, ys = [each["t_s"] for each, _ in chosen], [min(value, top) for _, value in chosen]
            tips = [tip(names[each["gateway"]], handover_line(each, names)) for each, _ in chosen]
            axes.vlines(xs, 0, ys, RULE, linewidth=1)
            dots = axes.scatter(xs, ys, 44, colour, marker=marker, urls=tips, label=label, zorder=3)
            dots.set(edgecolor=PAPER, linewidth=0.5, clip_on=False)
    axes.set_ylim(0, top)
    axes.locator_params("x", nbins=5)
    axes.locator_params("y", integer=True, nbins=5)


def handover_outages(motion: Watched, names: Names, width: float) -> Figure:
    figure, axes = _over_time(motion, width, 200, "Outage of control (ms)")
    rows = [(h, math.inf if h["outage_ms"] is None else h["outage_ms"]) for h in motion.handovers]
    _stems(axes, names, rows, "Never ended", 10)
    add_legend(figure)
    return figure


def handover_losses(motion: Watched, names: Names, width: float) -> Figure:
    figure, axes = _over_time(motion, width, 200, "Data packets lost")
    rows = [
        (each, math.inf if any(s.gap_ms is None for s in each["streams"]) else lost)
        for each in motion.handovers
        if (lost := each["lost"]) is not None
    ]
    _stems(axes, names, rows, "Never resumed", 4)
    add_legend(figure)
    return figure
