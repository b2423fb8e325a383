"""A fault as a timeline: its milestones, and a bar for each switch that it disturbed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from emulation.results import FaultReport, SwitchOutcome
from istn.figures import faults
from istn.figures.aggregates import NEVER, Missing, Reading, Spread
from istn.figures.catalogue import spread
from istn.report.drawing.shapes import BLUE, INK, MUTED, ORANGE, PAPER, RED, shortened, tint
from istn.report.drawing.style import add_legend, new_figure, tip
from istn.words import Names, no_recovery, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROW_PX = 17
_MOST_NAMED_ROWS = 30
_BARS = {
    "Fault not yet noticed": tint(ORANGE, 0.5),
    "Without control": tint(BLUE, 0.7),
    "Until first answer": tint(BLUE, 0.7),
    "Never recovered": RED,
    "Silent until out of contact": MUTED,
    "Silent when the run stopped": ORANGE,
}
_MARKS = {"New master": ("D", INK), "Earliest possible new master": ("o", PAPER)}


def _recovery_ms(switch: SwitchOutcome, fault: FaultReport) -> Reading:
    """Where no outage was measured, the time to its first answer."""
    if switch.powered_off or faults.outages_measured(fault):
        return faults.recovery_ms(switch, fault)
    return faults.first_answer_ms(switch)


def recovery_label(switch: SwitchOutcome, fault: FaultReport, digits: int, unit: str) -> str:
    ms = _recovery_ms(switch, fault)
    if isinstance(ms, Missing):
        return ms.value
    if ms == NEVER:
        return no_recovery([(switch, fault)])
    return number(ms, digits) + unit if ms else "kept control"


def _bar_ms(switch: SwitchOutcome, fault: FaultReport) -> tuple[float, float]:
    start = switch.outage_from_ms or 0.0
    if _recovery_ms(switch, fault) == NEVER:
        return start, NEVER
    length = switch.outage_ms if faults.outages_measured(fault) else switch.first_answer_ms
    return start, max(start + (length or 0.0), switch.control_back_ms or 0.0)


def worst_first(fault: FaultReport) -> list[SwitchOutcome]:
    return sorted(fault.switches, key=lambda s: -(Spread([_recovery_ms(s, fault)]).worst or 0))


def _drawn(fault: FaultReport) -> list[SwitchOutcome]:
    """Lying on the fault's path is not enough, where the result can tell the difference."""
    harmed = faults.disturbed(fault) if faults.outages_measured(fault) else faults.powered_on(fault)
    return [switch for switch in worst_first(fault) if switch in harmed]


def milestones(fault: FaultReport) -> list[tuple[str, float]]:
    takeovers = [at for switch in fault.switches for _, at in switch.takeovers]
    last_back_ms = [_bar_ms(switch, fault)[1] for switch in faults.lost_control(fault)]
    over = "Last outage over" if faults.has_later_outage(fault) else "All recovered"
    moments = {
        "Fault": 0.0,
        "Noticed": fault.detection_ms,
        "First new master": min(takeovers, default=None),
        "Routes settled": fault.rerouting_ms,
        over: Spread([*faults.recoveries_ms(fault), *last_back_ms]).worst or None,
        "All answered": spread("first_answer_ms", [fault]).worst,
    }
    found = ((name, at) for name, at in moments.items() if at is not None and at != NEVER)
    return sorted(found, key=lambda moment: moment[1])


def has_timeline(fault: FaultReport) -> bool:
    """Whether there is more to draw than the fault itself."""
    return bool(_drawn(fault)) or len(milestones(fault)) > 1


def _endless(switch: SwitchOutcome, fault: FaultReport) -> str:
    """What a bar with no end means."""
    if switch.out_of_contact:
        return "Silent until out of contact"
    return "Silent when the run stopped" if fault.interrupted else "Never recovered"


def _tip(switch: SwitchOutcome, fault: FaultReport, names: Names) -> Iterator[str]:
    yield names[switch.switch]
    if _recovery_ms(switch, fault) == NEVER:
        yield f"{_endless(switch, fault)}; its master was {names[switch.old_master]}"
    elif switch.outage_ms is not None:
        yield f"Longest silence {switch.outage_ms:.1f} ms"
    if switch.first_answer_ms is not None:
        yield f"First answered a master after {switch.first_answer_ms:.1f} ms"
    if switch.new_master and not switch.master_changes:
        yield f"Kept {names[switch.old_master]} as its master"
    for controller, at in switch.takeovers:
        yield f"Taken over by {names[controller]} at {at:.1f} ms"
    if switch.floor_ms is not None:
        yield f"Distance alone allows no new master before {switch.floor_ms:.1f} ms"


def _parts(switch: SwitchOutcome, fault: FaultReport) -> Iterator[tuple[str, float, float]]:
    """The meaning, start and end of each part of a switch's bar."""
    start, end = (max(at, 0.0) for at in _bar_ms(switch, fault))
    if end == NEVER:
        end = max(start, 1000 * fault.observed_s)
    if switch.control_back_ms and switch.control_back_ms < start:
        yield "Without control", 0.0, switch.control_back_ms
    noticed = min(max(fault.detection_ms or 0.0, start), end)
    if noticed > start:
        yield "Fault not yet noticed", start, noticed
    if _recovery_ms(switch, fault) == NEVER:
        yield _endless(switch, fault), noticed, end
    elif end > noticed:
        yield (
            "Without control" if faults.outages_measured(fault) else "Until first answer",
            noticed,
            end,
        )


def fault_timeline(fault: FaultReport, names: Names, width: float) -> Figure:
    switches, moments = _drawn(fault), milestones(fault)
    named = len(switches) <= _MOST_NAMED_ROWS
    times = [at for _, at in moments]
    for switch in switches:
        times += [*_bar_ms(switch, fault), switch.floor_ms or 0]
        times += [at for _, at in switch.takeovers]
    if NEVER in times:
        times.append(1000 * fault.observed_s)
    last = 1.05 * max(1, *(at for at in times if at != NEVER))
    row = 1 if named else 20 / len(switches)
    bottom = len(moments) + row * len(switches) + 0.2
    left = 112 if width < 500 else 140
    figure, axes = new_figure(width, 48 + _ROW_PX * bottom, (left, 36, 84, 2))
    axes.set(xlim=(0, last), ylim=(bottom, -0.6))
    axes.set(xlabel="Time from the fault (ms)", yticks=[])
    axes.spines.left.set_visible(False)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "size": 7.8}
    for n, (name, at) in enumerate(moments):
        axes.text(-0.02, n, name, ha="right", weight="bold", **beside)
        words = tip(name, f"{at:.1f} ms from the fault")
        axes.plot([at, at], [n, bottom], "v:", c=INK, lw=0.6, ms=4, markevery=[0], url=words)
        axes.text(at, n, f"  {at:.{1 if 0 < at < 100 else 0}f} ms", va="center", size=7.5)
    if not named:
        axes.text(-0.02, len(moments) + 0.5, f"{len(switches)} switches", ha="right", **beside)
    drawn: dict[str, list[tuple]] = {meaning: [] for meaning in _BARS | _MARKS}
    right = 1 + 4 / axes.bbox.width  # In pixels, or a wide chart pushes its labels off the edge.
    for n, switch in enumerate(switches):
        y, words = len(moments) + row * (n + 0.5), tip(*_tip(switch, fault, names))
        for meaning, start, end in _parts(switch, fault):
            drawn[meaning].append((y, start, end, words))
        drawn["New master"] += [(at, y, words) for _, at in switch.takeovers]
        if switch.floor_ms:
            drawn["Earliest possible new master"].append((switch.floor_ms, y, words))
        if named:
            name = shortened(names[switch.switch], left - 16, 10.5)
            axes.text(-0.02, y, name, ha="right", **beside)
            axes.text(right, y, recovery_label(switch, fault, 0, " ms"), c=MUTED, **beside)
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
