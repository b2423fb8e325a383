"""Load, in words, shared by the terminal and the report. The worst comes first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from emulation.results import FaultReport
from emulation.results.load import LOST_SHARE, LoadRound, SwitchLoad
from istn.figures import responses as load
from istn.figures.aggregates import NEVER, median
from istn.words import Doubt, Names, duration, fault_title, number

TITLE = "Response time in ms: from a new flow's first packet until its switch has the answer"
KEY = (
    "Used: the share of its time that a controller spent serving. Mean: of the answered requests.",
    "Model: the round trip plus an M/D/1 queue; “full” if a controller is saturated.",
)
_FIGURES = (">Unanswered", ">99th", ">95th", ">Median", ">Mean", ">Model")
CURVE_COLUMNS = (">Flows/s", ">Most used", *_FIGURES)
CONTROLLER_COLUMNS = ("Controller", ">Used", *_FIGURES)
SWITCH_COLUMNS = ("Switch", "Master", *_FIGURES)


def _share(utilisation: float | None) -> str:
    return "–" if utilisation is None else f"{utilisation:.0%}"


def figure_cells(found: load.Responses) -> list[str]:
    measured = (found.p99_ms, found.p95_ms, found.median_ms, found.mean_answered_ms)
    model = "full" if found.predicted_ms == NEVER else number(found.predicted_ms, 1)
    return [f"{found.unanswered} of {found.sent}", *(number(ms, 1) for ms in measured), model]


def curve_cells(found: LoadRound) -> list[str]:
    """A line under CURVE_COLUMNS."""
    used = max(
        (c.utilisation for c in found.controllers if c.utilisation is not None), default=None
    )
    return [f"{found.offered_per_s:g}", _share(used), *figure_cells(load.responses(found.switches))]


def controller_lines(found: LoadRound, names: Names) -> list[list[str]]:
    """The lines under CONTROLLER_COLUMNS, the busiest first."""
    rows = [(each, load.of_controller(found, each.controller)) for each in found.controllers]
    rows.sort(key=lambda row: (row[1].unanswered, row[1].sent), reverse=True)
    return [[names[c.controller], _share(c.utilisation), *figure_cells(r)] for c, r in rows]


def _slowest_first(found: LoadRound) -> list[tuple[SwitchLoad, load.Responses]]:
    rows = [(row, load.responses([row])) for row in found.switches if row.sent]
    return sorted(rows, key=lambda row: (row[1].median_ms, row[1].unanswered), reverse=True)


def switch_lines(found: LoadRound, names: Names) -> list[list[str]]:
    """The lines under SWITCH_COLUMNS."""
    return [
        [names[row.switch], names[row.controller], *figure_cells(figures)]
        for row, figures in _slowest_first(found)
    ]


def _overloads(found: LoadRound, names: Names) -> Iterator[str]:
    for each in sorted(found.controllers, key=lambda each: -each.dropped):
        asked_per_s, rate = load.asked_per_s(found, each.controller), found.controller_rate_per_s
        if rate and (each.dropped or asked_per_s > rate):
            bursts = "" if asked_per_s > rate else " in bursts"
            outcome = (
                f"dropped {each.dropped}{bursts}" if each.dropped else "its queue kept growing"
            )
            yield (
                f"The controller at {names[each.controller]} was overloaded at "
                f"{found.offered_per_s:g} flows a second: it was sent {asked_per_s:.0f} requests "
                f"a second, can serve {rate:g}, and {outcome}."
            )


def alarms(rounds: Sequence[LoadRound], faults: Sequence[FaultReport], names: Names) -> list[str]:
    """Each controller that was overloaded, at the highest rate at which any was, and by faults."""
    lines: list[str] = []
    for found in reversed(load.by_rate(rounds)):
        if lines := list(_overloads(found, names)):
            break
    for fault in faults:
        lines += _overloads_in(fault, names)
    return list(dict.fromkeys(lines))


def _overloads_in(fault: FaultReport, names: Names) -> Iterator[str]:
    """Drops alone would mislead: a queue can take many seconds to fill."""
    title, rate = fault_title(fault.kind, fault.sites, names), fault.controller_rate_per_s or NEVER
    before_s = -min((each.at_s for each in fault.load), default=0)
    for controller, slices in load.slices_by_controller(fault.load).items():
        before, after = [s for s in slices if s.at_s < 0], [s for s in slices if s.at_s >= 0]
        dropped = any(each.dropped for each in after)
        too_many = sum(each.sent for each in after) > rate * (fault.window_s or NEVER)
        if not (dropped or too_many) or any(each.dropped for each in before):
            continue
        outcome = "dropped requests" if dropped else "its queue grew"
        was_full = before and sum(each.sent for each in before) > rate * before_s
        start = f"The controller at {names[controller]} was overloaded"
        if was_full:
            yield f"{start} already before {title}, and {outcome}."
        else:
            yield f"{start}, and {outcome}, after {title}."


def remarks(found: LoadRound, names: Names) -> Iterator[str]:
    """What the tables leave out."""
    for row, worst in _slowest_first(found)[:1]:
        yield (
            f"Slowest switch: {names[row.switch]}, median {duration(worst.median_ms, 1)}, "
            f"worst {duration(worst.worst_ms, 1)}."
        )
    if (setups := load.setups(found)).values:
        never = f"{setups.never} of {len(setups.values)} never arrived; " if setups.never else ""
        path_ms = median(row.predicted_delay_ms for row in found.setups)
        yield (
            f"Setting up a flow across domains: {never}worst {duration(setups.worst, 1)}, median "
            f"{duration(setups.median, 1)} (propagation alone: {duration(path_ms, 1)})."
        )
    total = load.responses(found.switches)
    lost = total.unanswered - sum(each.dropped for each in found.controllers)
    if lost > LOST_SHARE * total.sent and not found.busy:
        yield (
            f"{lost} of {total.sent} requests were lost or too late, but not in a controller's "
            "queue. Look for a fault, or for a link that the control traffic has congested."
        )
    if found.master_changes:
        yield f"Changes of master under this load: {found.master_changes}."


def knee_line(rounds: Sequence[LoadRound]) -> str:
    lightest, highest = load.with_requests(rounds)[0], load.by_rate(rounds)[-1]
    if load.is_full(lightest):
        measured = (
            f"A controller is full already at {lightest.offered_per_s:g} flows a second, so the "
            "knee lies below that."
        )
    elif between := load.knee(rounds):
        measured = "Response time doubles (the knee) between {:g} and {:g} flows a second."
        measured = measured.format(*between)
    else:
        measured = f"Response time did not double up to {highest.offered_per_s:g} flows a second."
    if highest.saturation_per_s is None:
        return measured
    return f"{measured} In the model, a controller is full at {highest.saturation_per_s:.0f}."


def through_fault(fault: FaultReport, names: Names) -> Iterator[str]:
    """What a fault did to the hosts' new flows."""
    after = [each for each in fault.load if each.at_s >= 0]
    if flows := fault.flows:
        dropped, longest_ms = sum(each.dropped for each in after), flows.longest_ms
        full = f"; full queues dropped {dropped}" if dropped else ""
        longest = "" if longest_ms is None else f"; the longest answer took {duration(longest_ms)}"
        yield f"new flows: {flows.unanswered} of {flows.sent} unanswered{full}{longest}"
    if not after:
        return
    last_at_s = max(each.at_s for each in after)
    last = max((each for each in after if each.at_s == last_at_s), key=load.slice_median_ms)
    earlier = [s for s in fault.load if s.at_s < 0 and s.controller == last.controller]
    before_ms = median(map(load.slice_median_ms, earlier))
    before = "" if before_ms is None else f" ({duration(before_ms)} before the fault)"
    yield (
        f"slowest controller after {last_at_s:.0f} s: {names[last.controller]}, median response "
        f"{duration(load.slice_median_ms(last))}{before}"
    )


def doubts(rounds: Sequence[LoadRound]) -> Iterator[Doubt]:
    if behind := [found for found in load.by_rate(rounds) if found.busy]:
        rates = " and ".join(f"{found.offered_per_s:g}" for found in behind)
        yield Doubt(
            f"This machine fell behind at {rates} flows a second, so those figures show its "
            "limits, not the controllers'.",
            " ".join(
                f"The hosts sent {found.sent_per_s:.0f} a second; {'; '.join(found.busy)}."
                for found in behind
            ),
        )
