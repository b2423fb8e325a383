"""A small chart for each switch, of its round trip through a watch.

There may be hundreds, which Matplotlib would take many seconds and megabytes to draw.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from emulation.results.motion import Sample, Watched
from istn.report.drawing.shapes import (
    GRID,
    INK,
    MUTED,
    RULE,
    Area,
    Drawing,
    Line,
    Mark,
    Point,
    Shape,
    Text,
    box,
    shortened,
    tint,
)
from istn.report.maps.network import domain_marks, round_step
from istn.report.maps.watch import History
from istn.report.maps.watch_map import ALARM
from istn.results.types import Run

_PANEL_PX, _ROW_PX, _PLOT_PX = 165, 106, 66
_MEASURED, _PREDICTED = Line([], MUTED, 2.8), Line([], INK, 0.8, (3, 2))
_HANDOVER = Line([], "#d3d9e1", 0.8)
_OUTAGE = Mark(0, 0, "v", 3, ALARM, None)
_APART = "#eceff3"
_MOST_HANDOVERS_MARKED = 12


def worst_first(histories: dict[str, History]) -> list[str]:
    """The switches that have something to show: by longest outage, and then by round trip."""

    def badness(site: str) -> tuple[float, float]:
        history = histories[site]
        silent_s = max((until_s - from_s for from_s, until_s in history.silent), default=0)
        return silent_s, max((sample.rtt_ms for sample in history.samples), default=0)

    shown = [site for site, history in histories.items() if history.samples or history.silent]
    return sorted(shown, key=badness, reverse=True)


def round_trip_panels(
    run: Run, motion: Watched, histories: dict[str, History], width: float
) -> Drawing:
    columns = max(2, min(4, int(width // _PANEL_PX)))
    rows, names = math.ceil(len(histories) / columns), run.names
    drawing = Drawing("Each switch's round trip over time", width, rows * _ROW_PX + 14)
    colours = {c: tint(m.fill or INK, 0.8) for c, m in domain_marks(run.placement).items()}
    for n, (site, history) in enumerate(histories.items()):
        row, column = divmod(n, columns)
        left, right = width * column / columns + 36, width * (column + 1) / columns - 12
        panel = _Panel(motion, history, left, row * _ROW_PX + 22, right)
        drawing.add(*panel.axes(), *panel.curves(names, names[site], colours))
        title = shortened(names[site], right - left, 10, bold=True)
        drawing.add(Text(left, panel.top - 13, title, size=10, bold=True))
    axes = "Round trip (ms) against time in orbit (s)"
    drawing.add(Text(width / 2, drawing.height - 6, axes, "middle"))
    masters = {sample.controller for each in histories.values() for sample in each.samples}
    key: list[tuple[Mark | Line, str]] = [
        (replace(_MEASURED, colour=colour), f"Measured, to {names[controller]}")
        for controller, colour in colours.items()
        if controller in masters
    ]
    key.append((_PREDICTED, "Predicted"))
    if any(each.silent for each in histories.values()):
        key.append((_OUTAGE, "Outage"))
    if 0 < len(motion.handovers) <= _MOST_HANDOVERS_MARKED:
        key.append((_HANDOVER, "A gateway's handover"))
    if any(each.apart for each in histories.values()):
        key.append((Mark(0, 0, "s", 6, _APART, None), "Out of contact"))
    drawing.add_legend(key)
    return drawing


def _simplified(points: Sequence[Point]) -> list[Point]:
    """Without the points that move the line by under a third of a pixel. Peaks stay."""
    from matplotlib.path import Path

    path = Path(np.array(points))
    path.should_simplify, path.simplify_threshold = True, 0.3
    return [(x, y) for (x, y), _ in path.iter_segments(simplify=True)]


class _Panel:
    def __init__(
        self, motion: Watched, history: History, left: float, top: float, right: float
    ) -> None:
        self.motion, self.history = motion, history
        self.left, self.top, self.right, self.bottom = left, top, right, top + _PLOT_PX
        values = (max(s.rtt_ms, s.predicted_rtt_ms or 0) for s in history.samples)
        most_ms = max([1.0, *values])
        self.step_ms = round_step(most_ms / 4)
        self.top_ms = self.step_ms * math.ceil(most_ms / self.step_ms)

    def _x(self, t_s: float) -> float:
        share = (t_s - self.motion.start_s) / (self.motion.end_s - self.motion.start_s)
        return self.left + min(max(share, 0), 1) * (self.right - self.left)

    def _y(self, ms: float) -> float:
        return self.bottom - _PLOT_PX * ms / self.top_ms

    def axes(self) -> Iterator[Shape]:
        motion, top, bottom = self.motion, self.top, self.bottom
        for from_s, until_s in self.history.apart:
            yield Area(box(self._x(from_s), top, self._x(until_s), bottom), _APART)
        for ms in (0, self.top_ms / 2, self.top_ms):
            y = self._y(ms)
            yield Line([(self.left, y), (self.right, y)], GRID if ms else RULE, 0.8)
            yield Text(self.left - 4, y, f"{ms:g}", "end", 9, MUTED)
        if len(motion.handovers) <= _MOST_HANDOVERS_MARKED:
            for x in (self._x(handover["t_s"]) for handover in motion.handovers):
                yield replace(_HANDOVER, points=[(x, top), (x, bottom)])
        yield Text(self.left, bottom + 9, f"{motion.start_s:.0f}", "start", 9, MUTED)
        yield Text(self.right, bottom + 9, f"{motion.end_s:.0f}", "end", 9, MUTED)

    def _stretch(self, sample: Sample) -> tuple[str, int]:
        """No line joins two masters, or crosses a time with no path."""
        return sample.controller, sum(from_s < sample.t_s for from_s, _ in self.history.apart)

    def curves(self, names: dict[str, str], name: str, colours: dict[str, str]) -> Iterator[Shape]:
        for (master, _), group in itertools.groupby(self.history.samples, self._stretch):
            samples, colour = list(group), colours.get(master, MUTED)
            rtts_ms = [sample.rtt_ms for sample in samples]
            tip = [name, f"Master: {names[master]}"]
            tip.append(f"Worst {max(rtts_ms):.1f} ms, least {min(rtts_ms):.1f}, of {len(samples)}")
            points = [(self._x(s.t_s), self._y(s.rtt_ms)) for s in samples]
            if len(points) == 1:
                yield Mark(*points[0], radius=2, fill=colour, edge=None, tip=tip)
            else:
                yield replace(_MEASURED, points=_simplified(points), colour=colour, tip=tip)
            known = [(s.t_s, s.predicted_rtt_ms) for s in samples if s.predicted_rtt_ms is not None]
            if len(known) > 1:
                points = [(self._x(t_s), self._y(ms)) for t_s, ms in known]
                yield replace(_PREDICTED, points=_simplified(points), tip=tip)
        for from_s, until_s in self.history.silent:
            ms = 1000 * (until_s - from_s) / self.motion.speed
            length = "never ended" if until_s == math.inf else f"{ms:.0f} ms"
            if any(until_s == gone_s for gone_s, _ in self.history.apart):
                length = "until it went out of contact"
            tip = [name, f"Outage at t = {from_s:.0f} s: {length}"]
            yield replace(_OUTAGE, x=self._x(from_s), y=self.top - 3, tip=tip)
