"""Charts of latency, comparisons and validation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from istn.display.summary import number
from istn.report.axes import Plot, Scale
from istn.report.drawing import (
    BLUE,
    INK,
    MUTED,
    PAPER,
    RED,
    RULE,
    Area,
    Drawing,
    Line,
    Mark,
    Text,
    box,
    series_mark,
    shortened,
    text_width,
    tint,
)
from istn.report.maps import domain_marks
from istn.results.statistics import Result, error_ms, site_names
from topologies.network import SATELLITE_ID

_PREDICTED = Line([], INK, 1.1, (4, 3))
_MEASURED = Line([], BLUE, 2.0)
_DASHES = ((), (7, 3), (2, 2), (9, 3, 2, 3))
_MOST_STEPS = 400


def answered(result: Result) -> list[Result]:
    """The latency rows that have both samples and a prediction."""
    return [row for row in result["latency"] if error_ms(row) is not None]


def on_ground(result: Result) -> list[Result]:
    """The satellite's round trip is ten times any other, and would squash them on one axis."""
    return [row for row in answered(result) if row["switch"] != SATELLITE_ID]


def _add_switches(
    plot: Plot, result: Result, rows: Sequence[Result], places: Sequence[tuple[float, float]]
) -> None:
    names, marks = site_names(result), domain_marks(result["placement"])
    for row, place in zip(rows, places, strict=True):
        x, y = plot.at(*place)
        tip = [
            names[row["switch"]],
            f"Master: {names[row['controller']]}",
            f"Measured {np.median(row['rtt_ms']):.2f} ms, the median of {len(row['rtt_ms'])}",
            f"Predicted {row['predicted_rtt_ms']:.2f} ms",
        ]
        mark = marks.get(row["controller"], Mark(0, 0))
        plot.drawing.add(replace(mark, x=x, y=y, radius=3.8 if len(rows) < 60 else 3, tip=tip))


def predicted_against_measured(result: Result, width: float) -> Drawing:
    rows = on_ground(result)
    places = [(row["predicted_rtt_ms"], float(np.median(row["rtt_ms"]))) for row in rows]
    scale = Scale.over([0, *map(max, places)])
    plot = Plot(
        "Predicted against measured round trip",
        width,
        (scale, "Predicted round trip (ms)"),
        (scale, "Measured round trip (ms)"),
    )
    plot.drawing.add(replace(_PREDICTED, points=[plot.at(0, 0), plot.at(scale.high, scale.high)]))
    _add_switches(plot, result, rows, places)
    plot.drawing.add_legend([(Mark(0, 0, fill=MUTED), "Switch"), (_PREDICTED, "Equal")], plot.left)
    return plot.drawing


def error_by_hops(result: Result, width: float) -> Drawing:
    rows = answered(result)
    places = [(row["hops"] or 0, error_ms(row) or 0.0) for row in rows]
    plot = Plot(
        "Measured less predicted, by the length of the control path",
        width,
        (Scale.over([0, *(x for x, _ in places)], ticks=8, least_step=1), "Hops to the master"),
        (Scale.over([0, *(y for _, y in places)]), "Measured − predicted (ms)"),
    )
    _add_switches(plot, result, rows, places)
    return plot.drawing


def _cumulative(plot: Plot, values: Sequence[float], style: Line) -> Line:
    ordered = np.sort(values)
    counts = np.linspace(1, len(ordered), min(len(ordered), _MOST_STEPS)).round().astype(int)
    points, below = [plot.at(0, 0)], 0.0
    for value, share in zip(ordered[counts - 1], 100 * counts / len(ordered), strict=True):
        points += [plot.at(value, below), plot.at(value, share)]
        below = share
    return replace(style, points=[*points, plot.at(plot.x.high, 100)])


def _distributions(width: float, series: Sequence[tuple[str, Line, list[float]]]) -> Drawing:
    plot = Plot(
        "Distribution of the control round trip",
        width,
        (Scale.over([0, *(max(values) for _, _, values in series)]), "Round trip (ms)"),
        (Scale(0, 100, 20), "Echoes at or below (%)"),
    )
    for name, style, values in series:
        p50, p90, p99 = np.percentile(values, [50, 90, 99])
        tip = [name, f"p50 {p50:.2f}, p90 {p90:.2f}, p99 {p99:.2f}, worst {max(values):.2f} ms"]
        plot.drawing.add(_cumulative(plot, values, replace(style, tip=tip)))
    plot.drawing.add_legend([(style, name) for name, style, _ in series], plot.left)
    return plot.drawing


def _samples(result: Result) -> list[float]:
    return [rtt for row in on_ground(result) for rtt in row["rtt_ms"]]


def round_trip_distribution(result: Result, width: float) -> Drawing:
    predicted = [row["predicted_rtt_ms"] for row in on_ground(result) for _ in row["rtt_ms"]]
    return _distributions(
        width, [("Measured", _MEASURED, _samples(result)), ("Predicted", _PREDICTED, predicted)]
    )


def compared_distributions(runs: Sequence[Result], width: float) -> Drawing:
    styles = (
        Line([], series_mark(n).fill or INK, 1.8, _DASHES[n % len(_DASHES)])
        for n in range(len(runs))
    )
    series = zip(runs, styles, strict=True)
    return _distributions(width, [(run["name"], s, _samples(run["result"])) for run, s in series])


def error_histogram(result: Result, width: float) -> Drawing:
    errors = np.array(
        [rtt - row["predicted_rtt_ms"] for row in answered(result) for rtt in row["rtt_ms"]]
    )
    # One stall would otherwise put every other echo in the first bar.
    x = Scale.over([0, errors.min(), float(np.percentile(errors, 99))], least_step=0.01)
    edges = np.linspace(x.low, x.high, 5 * round((x.high - x.low) / x.step) + 1)
    counts = np.histogram(errors, edges)[0].tolist()
    plot = Plot(
        "Distribution of measured less predicted",
        width,
        (x, "Measured − predicted (ms)"),
        (Scale.over([0, *counts], least_step=1), "Echoes"),
    )
    for low, high, count in zip(edges, edges[1:], counts, strict=False):
        if count:
            tip = [f"{low:.3g} to {high:.3g} ms", f"{count} of {len(errors)} echoes"]
            bar = box(*plot.at(low, count), *plot.at(high, 0))
            plot.drawing.add(Area(bar, BLUE, PAPER, 0.6, tip))
    if beyond := int((errors > x.high).sum()):
        words = f"{beyond} more, up to {errors.max():.1f} ms →"
        plot.drawing.add(Text(plot.right, plot.top + 9, words, "end", 10, MUTED, halo=True))
    return plot.drawing


def compared_bars(title: str, values: Mapping[str, float | None], width: float) -> Drawing:
    """A bar in milliseconds for each run, from zero."""
    drawing = Drawing(title, width, 28 + 22 * len(values))
    drawing.add(Text(2, 10, shortened(title, width - 4, bold=True), bold=True))
    left = 10 + min(110, max(map(text_width, values)))
    longest = max(filter(None, values.values()), default=1)
    for n, (name, value) in enumerate(values.items()):
        y, right = 34 + 22 * n, left + (width - left - 56) * (value or 0) / longest
        drawing.add(
            Text(left - 7, y, shortened(name, 110), "end"),
            Area(box(left, y - 7, right, y + 7), series_mark(n).fill),
            Text(right + 5, y, number(value, 1), colour=MUTED),
        )
    drawing.add(Line([(left, 23), (left, drawing.height - 5)], RULE))
    return drawing


def validation_progress(found: Result, width: float) -> Drawing:
    trials = found["trials"]
    counts = np.arange(1, len(trials) + 1)
    measured, modelled = (
        np.cumsum([1 - len(trial[key]) / trial["probed"] for trial in trials]) / counts
        for key in ("lost", "model_lost")
    )
    shares = [*measured, *modelled, found["equation_7"], *(found["ci95"] or ())]
    plot = Plot(
        "Measured reliability as the trials go on",
        width,
        (Scale.over([0, len(trials)], least_step=1), "Trials"),
        (Scale.over(shares), "Mean share that answered"),
    )
    add, band = plot.drawing.add, Line([], tint(BLUE, 0.14), 10)
    if found["ci95"]:
        low, high = found["ci95"]
        add(Area(box(*plot.at(0, high), *plot.at(plot.x.high, low)), band.colour))
    equation, model = Line([], RED, 1.5), replace(_PREDICTED, width=1.4)
    add(replace(equation, points=[plot.at(x, found["equation_7"]) for x in (0, plot.x.high)]))
    thick = replace(_MEASURED, colour=tint(BLUE, 0.75), width=3.5)
    for style, means in ((thick, measured), (model, modelled)):
        add(replace(style, points=list(map(plot.at, counts.tolist(), means.tolist()))))
    tip = [f"Measured {found['measured']:.4f}", f"Model {found['model_same_draws']:.4f}"]
    add(Mark(*plot.at(len(trials), measured[-1]), fill=BLUE, tip=tip))
    bound = "Model, same draws" if found["routing"] == "static" else "Connectivity allows"
    key = [(thick, "Measured"), (model, bound), (equation, "Equation 7")]
    plot.drawing.add_legend(key + [(band, "Final 95% interval")] * bool(found["ci95"]), plot.left)
    return plot.drawing
