"""A fault as a timeline: its milestones, and under them a bar for each switch that it hit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from istn.report.axes import Scale
from istn.report.drawing import (
    BLUE,
    GRID,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    RED,
    RULE,
    Area,
    Drawing,
    Line,
    Mark,
    Text,
    box,
    shortened,
    tint,
)
from istn.results.statistics import Result, fault_title

_ROW_PX = 17
_MOST_NAMED_ROWS = 30
_UNNOTICED, _RECOVERING, _LOST = tint(ORANGE, 0.5), tint(BLUE, 0.7), RED
_TAKEOVER = Mark(0, 0, "diamond", 3.8, INK)
_FLOOR = Mark(0, 0, "circle", 2.6, PAPER, INK, 1.0)
_KEY = {
    _UNNOTICED: "Undetected",
    _RECOVERING: "Recovering",
    _LOST: "Never recovered",
}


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


def fault_timeline(fault: Result, names: Mapping[str, str], width: float) -> Drawing:
    switches = sorted(
        fault["switches"], key=lambda s: math.inf if s["outage_ms"] is None else s["outage_ms"]
    )
    moments, named = milestones(fault), len(switches) <= _MOST_NAMED_ROWS
    times = [at for _, at in moments] + [at for s in switches for _, at in s["takeovers"]]
    times += [s[key] or 0 for s in switches for key in ("outage_ms", "floor_ms")]
    scale = Scale.over([1, *times, 1.02 * max(times)], ticks=int(width / 85), least_step=0.1)
    left, right = 104 if width < 500 else 140, width - 62
    row_px = _ROW_PX if named else max(2.0, _ROW_PX * _MOST_NAMED_ROWS / 1.5 / len(switches))
    first_row = 10 + _ROW_PX * len(moments) + 8
    bottom = first_row + row_px * len(switches) + 2
    drawing = Drawing(f"Timeline of {fault_title(fault, names)}", width, bottom + 38)
    add = drawing.add

    def x(ms: float) -> float:
        return left + scale.share(ms) * (right - left)

    for ms, words in scale.ticks():
        add(Line([(x(ms), 2), (x(ms), bottom)], GRID))
        add(Text(x(ms), bottom + 11, words, "middle", 10, MUTED))
    add(Line([(left, bottom), (right, bottom)], RULE))
    add(Text((left + right) / 2, bottom + 28, "Time from the injection (ms)", "middle"))
    for n, (name, at) in enumerate(moments):
        y = 12.0 + _ROW_PX * n
        add(
            Text(left - 9, y, name, "end", 10.5, bold=True),
            Line([(x(at), y), (x(at), bottom)], MUTED, 0.8, (2, 2)),
            Mark(x(at), y, "down", 3.4, tip=[name, f"{at:.1f} ms from the injection"]),
            Text(x(at) + 7, y, f"{at:.{1 if 0 < at < 100 else 0}f} ms", size=10, halo=True),
        )
    if not named:
        add(Text(left - 9, first_row + 8, f"{len(switches)} switches", "end", 10.5))
    key: dict[str, Mark | Line] = {}
    for n, switch in enumerate(switches):
        y, half, tip = first_row + row_px * (n + 0.5), 0.32 * row_px, list(_tip(switch, names))
        outage = switch["outage_ms"]
        end = scale.high if outage is None else outage
        noticed = min(fault["detection_ms"] or 0, end)
        rest = _LOST if outage is None else _RECOVERING
        for start, stop, colour in ((0.0, noticed, _UNNOTICED), (noticed, end, rest)):
            if stop > start:
                add(Area(box(x(start), y - half, x(stop), y + half), colour, tip=tip))
                key[_KEY[colour]] = Line([], colour, 9)
        marks = [("Takeover", _TAKEOVER, at) for _, at in switch["takeovers"]]
        marks += [("Propagation floor", _FLOOR, switch["floor_ms"])] * bool(switch["floor_ms"])
        for meaning, mark, at in marks:
            add(replace(mark, x=x(at), y=y, radius=min(mark.radius, 0.5 * row_px), tip=tip))
            key[meaning] = mark
        if named:
            words = "never" if outage is None else f"{outage:.0f} ms"
            add(Text(left - 9, y, shortened(tip[0], left - 12, 10.5), "end", 10.5))
            add(Text(width - 2, y, words, "end", 10, MUTED))
    if key:
        drawing.add_legend([(sample, words) for words, sample in key.items()], left * (width > 500))
    return drawing
