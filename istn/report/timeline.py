"""A fault as a timeline: its milestones, and under them a bar for each switch that it hit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from istn.report.drawing import BLUE, INK, MUTED, ORANGE, PAPER, RED, shortened, tint
from istn.report.figures import add_legend, new_figure, tip
from istn.results.statistics import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROW_PX = 17
_MOST_NAMED_ROWS = 30
_BARS = {"Undetected": tint(ORANGE, 0.5), "Recovering": tint(BLUE, 0.7), "Never recovered": RED}
_MARKS = {"Takeover": ("D", INK), "Propagation floor": ("o", PAPER)}


def recovery_ms(fault: Result) -> float | None:
    """Until the last switch answered a master again; None if one never did, or none was hit."""
    outages = [switch["outage_ms"] for switch in fault["switches"]]
    return None if None in outages else max(outages, default=None)


def milestones(fault: Result) -> list[tuple[str, float]]:
    takeovers = [at for switch in fault["switches"] for _, at in switch["takeovers"]]
    moments = {
        "Injected": 0.0,
        "Detected": fault["detection_ms"],
        "First takeover": min(takeovers, default=None),
        "Routes settled": fault["rerouting_ms"],
        "All recovered": recovery_ms(fault),
    }
    return sorted(
        ((name, at) for name, at in moments.items() if at is not None), key=lambda m: m[1]
    )


def _tip(switch: Result, names: Mapping[str, str]) -> Iterator[str]:
    yield names[switch["switch"]]
    if switch["outage_ms"] is None:
        yield f"Lost {names[switch['old_master']]}, and never recovered"
    else:
        yield f"Next answered a master after {switch['outage_ms']:.1f} ms"
    if switch["new_master"] == switch["old_master"]:
        yield f"Kept {names[switch['old_master']]} as its master"
    for controller, at in switch["takeovers"]:
        yield f"Taken over by {names[controller]} at {at:.1f} ms"
    if switch["floor_ms"] is not None:
        yield f"Propagation alone needs {switch['floor_ms']:.1f} ms"


def fault_timeline(fault: Result, names: Mapping[str, str], width: float) -> Figure:
    switches = sorted(
        fault["switches"], key=lambda s: math.inf if s["outage_ms"] is None else s["outage_ms"]
    )
    moments, named = milestones(fault), len(switches) <= _MOST_NAMED_ROWS
    times = [at for _, at in moments] + [at for s in switches for _, at in s["takeovers"]]
    last = 1.05 * max(1, *times, *(s[k] or 0 for s in switches for k in ("outage_ms", "floor_ms")))
    row = 1 if named else 20 / len(switches)
    bottom = len(moments) + row * len(switches) + 0.2
    left = 104 if width < 500 else 140
    figure, axes = new_figure(width, 48 + _ROW_PX * bottom, (left, 36, 62, 2))
    axes.set(xlim=(0, last), ylim=(bottom, -0.6))
    axes.set(xlabel="Time from the injection (ms)", yticks=[])
    axes.spines.left.set_visible(False)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "size": 7.8}
    for n, (name, at) in enumerate(moments):
        axes.text(-0.02, n, name, ha="right", weight="bold", **beside)
        words = tip(name, f"{at:.1f} ms from the injection")
        axes.plot([at, at], [n, bottom], "v:", c=INK, lw=0.6, ms=4, markevery=[0], url=words)
        axes.text(at, n, f"  {at:.{1 if 0 < at < 100 else 0}f} ms", va="center", size=7.5)
    if not named:
        axes.text(-0.02, len(moments) + 0.5, f"{len(switches)} switches", ha="right", **beside)
    drawn: dict[str, list[tuple]] = {meaning: [] for meaning in _BARS | _MARKS}
    for n, switch in enumerate(switches):
        y, outage = len(moments) + row * (n + 0.5), switch["outage_ms"]
        words, end = tip(*_tip(switch, names)), last if outage is None else outage
        noticed = min(fault["detection_ms"] or 0, end)
        if noticed:
            drawn["Undetected"].append((y, 0, noticed, words))
        drawn["Never recovered" if outage is None else "Recovering"].append(
            (y, noticed, end, words)
        )
        drawn["Takeover"] += [(at, y, words) for _, at in switch["takeovers"]]
        if switch["floor_ms"]:
            drawn["Propagation floor"].append((switch["floor_ms"], y, words))
        if named:
            name = shortened(names[switch["switch"]], left - 16, 10.5)
            axes.text(-0.02, y, name, ha="right", **beside)
            axes.text(1.02, y, "never" if outage is None else f"{end:.0f} ms", c=MUTED, **beside)
    for meaning, colour in _BARS.items():
        if drawn[meaning]:
            ys, starts, ends, tips = zip(*drawn[meaning], strict=True)
            axes.hlines(ys, starts, ends, colors=colour, lw=8 * row, label=meaning, urls=tips)
    for meaning, (shape, fill) in _MARKS.items():
        if drawn[meaning]:
            xs, ys, tips = zip(*drawn[meaning], strict=True)
            dots = axes.scatter(xs, ys, 16 * row, fill, marker=shape, label=meaning, urls=tips)
            dots.set(edgecolor=INK, linewidth=0.7, zorder=3)
    for line in axes.lines:
        line.set_clip_on(False)
    add_legend(figure)
    return figure
