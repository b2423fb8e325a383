"""Charts of round trips, of one run or of several."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from emulation.results import Latency
from istn.figures.aggregates import NEVER, Missing, Reading, median, percentile
from istn.figures.round_trips import error_ms
from istn.report.drawing.shapes import (
    BLUE,
    INK,
    MUTED,
    PAPER,
    RED,
    Mark,
    series_mark,
    shortened,
    text_width,
)
from istn.report.drawing.style import MARGINS, MODEL_LINE, add_legend, new_figure, tip
from istn.report.maps.network import domain_marks
from istn.results.types import NamedRun, Run
from istn.words import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ERROR = "Measured minus predicted (ms)"
_MOST_STEPS = 400


def answered(run: Run) -> list[Latency]:
    """The latency rows that have both samples and a prediction."""
    return [row for row in run.latency if error_ms(row) is not None]


def on_ground(run: Run) -> list[Latency]:
    """The GEO satellite's round trip is ten times any other, and would squash them on one axis."""
    return [row for row in answered(run) if run.on_ground(row.switch)]


def plotted(run: Run) -> list[Latency]:
    """A constellation's satellites are spread widely enough to share an axis with the ground."""
    return answered(run) if run.placement.constellation else on_ground(run)


def _scatter(axes: Axes, run: Run, points: Sequence[tuple[Latency, Any, Any]]) -> None:
    """Each switch, at its x and y, with the mark that it has on the map."""
    names, marks = run.names, domain_marks(run.placement)
    for master in dict.fromkeys(row.controller for row, _, _ in points):
        rows, xs, ys = zip(*(p for p in points if p[0].controller == master), strict=True)
        tips = [
            tip(
                names[row.switch],
                f"Master: {names[master]}",
                f"Measured {number(median(row.rtt_ms))} ms, the median of {len(row.rtt_ms)}",
                f"Predicted {row.predicted_rtt_ms:.2f} ms",
            )
            for row in rows
        ]
        mark = marks.get(master, Mark(0, 0))
        dots = axes.scatter(xs, ys, 32, mark.fill, marker=mark.shape, urls=tips, zorder=3)
        dots.set(edgecolor=PAPER, linewidth=0.5, clip_on=False)


def predicted_against_measured(run: Run, width: float) -> Figure:
    points = [(r, r.predicted_rtt_ms, median(r.rtt_ms)) for r in plotted(run)]
    span = 0, 1.08 * max(max(x or 0, y or 0) for _, x, y in points) or 1
    figure, axes = new_figure(width, 0, MARGINS, xlim=span, ylim=span)
    axes.set(xlabel="Predicted round trip (ms)", ylabel="Measured round trip (ms)")
    axes.plot([], [], "o", color=MUTED, markersize=5, label="Switch")
    axes.plot(span, span, label="Equal", **MODEL_LINE)
    _scatter(axes, run, points)
    add_legend(figure)
    return figure


def error_by_hops(run: Run, width: float) -> Figure:
    figure, axes = new_figure(width, 0, MARGINS, xlabel="Hops to the master", ylabel=_ERROR)
    axes.update_datalim([(0, 0), (1, 0)])
    axes.locator_params("x", integer=True)
    _scatter(axes, run, [(row, row.hops or 0, error_ms(row)) for row in answered(run)])
    return figure


def _distributions(width: float, series: Sequence[tuple[str, list[float], Any]]) -> Figure:
    most = 1.05 * max(max(values) for _, values, _ in series)
    figure, axes = new_figure(width, 0, MARGINS, xlim=(0, most), ylim=(0, 101))
    axes.set(xlabel="Round trip (ms)", ylabel="Echoes at or below (%)")
    for name, values, style in series:
        ranks = np.linspace(1, len(values), min(len(values), _MOST_STEPS)).round().astype(int)
        xs, ys = [0, *np.sort(values)[ranks - 1], most], [0, *(100 * ranks / len(values)), 100]
        words = f"Median {number(median(values))} ms, worst {max(values):.2f} ms, of {len(values)}"
        axes.step(xs, ys, where="post", label=shortened(name, 240), url=tip(name, words), **style)
    add_legend(figure)
    return figure


def _samples(run: Run) -> list[float]:
    return [rtt for row in on_ground(run) for rtt in row.rtt_ms]


def round_trip_distribution(run: Run, width: float) -> Figure:
    predicted = [row.predicted_rtt_ms or 0 for row in plotted(run) for _ in row.rtt_ms]
    measured = [rtt for row in plotted(run) for rtt in row.rtt_ms]
    series = [("Measured", measured, {}), ("Predicted", predicted, MODEL_LINE)]
    return _distributions(width, series)


def compared_distributions(runs: Sequence[NamedRun], width: float) -> Figure:
    styles = zip(runs, itertools.cycle(("-", "--", ":", "-.")))
    return _distributions(width, [(r.name, _samples(r.result), {"ls": s}) for r, s in styles])


def error_histogram(run: Run, width: float) -> Figure:
    errors = np.array([x - (r.predicted_rtt_ms or 0) for r in answered(run) for x in r.rtt_ms])
    # One stall would otherwise put every other echo in the first bar.
    span = min(0, errors.min()), max(0.01, percentile(errors, 99) or 0)
    figure, axes = new_figure(width, 0, MARGINS, xlabel=_ERROR, ylabel="Echoes")
    axes.locator_params("y", integer=True)
    counts, edges = np.histogram(errors, 20, span)
    for count, low, high in zip(counts, edges, edges[1:], strict=False):
        if count:
            words = tip(f"{low:.3g} to {high:.3g} ms", f"{count} of {len(errors)} echoes")
            axes.bar(low, count, high - low, align="edge", fc=BLUE, ec=PAPER, lw=0.5, url=words)
    axes.set_xlim(span)
    if beyond := (errors > span[1]).sum():
        note = f"{beyond} more, up to {errors.max():.1f} ms →"
        axes.set_title(note, loc="right", size=7.5, color=MUTED, pad=2)
    return figure


def compared_bars(title: str, values: Mapping[str, Reading | None], width: float) -> Figure:
    """A bar for each run, from zero. One that never ended is hatched; a missing one says why."""
    names = [shortened(name, 110) for name in values]
    margins = 12 + max(map(text_width, names)), 4, 2, 24
    figure, axes = new_figure(width, 28 + 22 * len(values), margins, xticks=[])
    figure.text(0.005, 0.97, shortened(title, width - 4, bold=True), va="top", weight="bold")
    sizes = [0 if isinstance(value, Missing) else value or 0 for value in values.values()]
    longest = max((size for size in sizes if size != NEVER), default=0) or 1
    places, lengths = range(len(values)), [min(size, 1.1 * longest) for size in sizes]
    bars = axes.barh(places, lengths, 0.65, color=[series_mark(n).fill for n in places])
    for bar, value in zip(bars, values.values(), strict=True):
        if value == NEVER:
            bar.set(facecolor=PAPER, edgecolor=RED, hatch="////")
    axes.bar_label(bars, [number(value, 1) for value in values.values()], padding=4, color=MUTED)
    axes.set_yticks(places, names, size=8.25, color=INK)
    axes.set(xlim=(0, 1.2 * max(longest, *lengths)), ylim=(len(values) - 0.5, -0.5))
    axes.spines.bottom.set_visible(False)
    axes.grid(False)
    return figure
