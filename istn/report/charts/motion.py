"""The satellites' round trips through a watch, and what each handover cost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from emulation.results.motion import Handover, Sample, Watched
from istn.figures.aggregates import NEVER, Missing, Reading, Spread, or_not_measured
from istn.figures.faults import gap_ms
from istn.figures.motion import handover_outage_ms
from istn.report.drawing.shapes import BLUE, INK, MUTED, ORANGE, PAPER, RED, RULE, tint
from istn.report.drawing.style import MARGINS, MODEL_LINE, add_legend, new_figure, tip
from istn.words import Names, handover_line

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
    parts: list[list[Sample]] = [[] for _ in range(count)]
    for n, sample in zip(slices, samples, strict=True):
        parts[n].append(sample)
    every = [Spread(s.rtt_ms for s in part) for part in parts]
    # Of the same echoes as the predicted median, which lacks those sent as routes changed.
    known = [Spread(s.rtt_ms for s in part if s.predicted_rtt_ms is not None) for part in parts]
    predicted = [Spread(or_not_measured(s.predicted_rtt_ms) for s in part) for part in parts]
    xs = (edges[1:] + edges[:-1]) / 2
    style = "o-" if count < 40 else "-"
    for label, values, colour in (
        ("Worst, measured", [each.worst for each in every], ORANGE),
        ("Median, measured", [each.median for each in known], BLUE),
    ):
        axes.plot(
            xs, np.array(values, float), style, c=tint(colour, 0.85), lw=2.2, ms=4, label=label
        )
    for label, values in (
        ("Predicted", [each.worst for each in predicted]),
        ("", [each.median for each in predicted]),
    ):
        axes.plot(xs, np.array(values, float), label=label, **MODEL_LINE)
    if times_s := [handover["t_s"] for handover in motion.handovers]:
        where = axes.get_xaxis_transform()
        axes.plot(
            times_s, [0.025] * len(times_s), "^", c=INK, ms=4, transform=where, label="Handover"
        )
    axes.set_ylim(0, 1.08 * max(axes.dataLim.ymax, 1))
    add_legend(figure)
    return figure


def _stems(
    axes: Axes, names: Names, rows: Sequence[tuple[Handover, Reading]], endless: str, least: float
) -> None:
    """What never ended, or was not measured, has no height. So it stands on the upper edge."""
    values = [(each, ms) for each, ms in rows if not isinstance(ms, Missing) and ms != NEVER]
    top = 1.12 * max([least, *(value for _, value in values)])
    for label, marker, colour, chosen in (
        ("Handover", "o", BLUE, values),
        (endless, "X", RED, [(each, top) for each, ms in rows if ms == NEVER]),
        ("Not measured", "s", MUTED, [(each, top) for each, ms in rows if isinstance(ms, Missing)]),
    ):
        if chosen:
            xs, ys = [each["t_s"] for each, _ in chosen], [value for _, value in chosen]
            tips = [tip(names[each["gateway"]], handover_line(each, names)) for each, _ in chosen]
            axes.vlines(xs, 0, ys, RULE, linewidth=1)
            dots = axes.scatter(xs, ys, 44, colour, marker=marker, urls=tips, label=label, zorder=3)
            dots.set(edgecolor=PAPER, linewidth=0.5, clip_on=False)
    axes.set_ylim(0, top)
    axes.locator_params("x", nbins=5)
    axes.locator_params("y", integer=True, nbins=5)


def handover_outages(motion: Watched, names: Names, width: float) -> Figure:
    figure, axes = _over_time(motion, width, 200, "Outage of control (ms)")
    rows = [(h, handover_outage_ms(h)) for h in motion.handovers]
    _stems(axes, names, rows, "Never ended", 10)
    add_legend(figure)
    return figure


def handover_losses(motion: Watched, names: Names, width: float) -> Figure:
    figure, axes = _over_time(motion, width, 200, "Data packets lost")
    rows = [
        (each, NEVER if NEVER in map(gap_ms, each["streams"]) else or_not_measured(each["lost"]))
        for each in motion.handovers
    ]
    _stems(axes, names, rows, "Never came back", 4)
    add_legend(figure)
    return figure
