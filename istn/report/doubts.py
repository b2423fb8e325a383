"""Reasons not to trust a result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from emulation.plan.slow_motion import MOST, at_least
from emulation.results import FaultReport
from emulation.results.instrument import Instrument
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from emulation.results.periods import Period
from istn.figures.faults import outages_measured, severity
from istn.figures.periods import not_shown_elsewhere
from istn.figures.responses import by_rate
from istn.results.types import Heading, Run
from istn.words import Doubt, Names, fault_title

_STALL_MS, _MOST_FAULTS = 50, 3


class _Strain(NamedTuple):
    figures: str
    signs: Sequence[str]


def _stall(ms: float) -> list[str]:
    return [f"the testbed paused for {ms:.0f} ms"] if ms > _STALL_MS else []


def _in_faults(faults: Sequence[FaultReport], names: Names) -> Iterator[_Strain]:
    """The gravest first. Of a fault's repeats, the gravest speaks for all."""
    by_title: dict[str, list[FaultReport]] = defaultdict(list)
    for fault in sorted(faults, key=severity, reverse=True):
        if fault.busy or _stall(fault.stall_ms):
            by_title[fault_title(fault.kind, fault.sites, names)].append(fault)
    groups = list(by_title.items())
    for title, (gravest, *others) in groups[:_MOST_FAULTS]:
        repeats = f" ({len(others) + 1} times)" if others else ""
        yield _Strain(f"the times of {title}{repeats}", gravest.busy or _stall(gravest.stall_ms))
    if rest := sum(len(found) for _, found in groups[_MOST_FAULTS:]):
        yield _Strain(f"the times of {rest} more of the {len(faults)} faults", ["see faults.csv"])


def _under_load(rounds: Sequence[LoadRound]) -> Iterator[_Strain]:
    if behind := [held for held in by_rate(rounds) if held.busy]:
        rates = " and ".join(f"{held.offered_per_s:g}" for held in behind)
        signs, sent_per_s = list(behind[-1].busy), round(behind[-1].sent_per_s)
        if sent_per_s < round(behind[-1].offered_per_s):
            signs.append(f"the hosts sent only {sent_per_s} a second")
        yield _Strain(f"the response times at {rates} flows a second", signs)


def _remedy(slow_motion: int) -> str:
    if slow_motion == 1:
        return "For the network's own figures, add --slow-motion auto. Close other programs too."
    if slow_motion < MOST:
        return f"Try --slow-motion {at_least(2 * slow_motion)}. Close other programs too."
    return "Close other programs, or use a smaller network, and run again."


def busy_machine(
    names: Names,
    *,
    instrument: Instrument | None = None,
    faults: Sequence[FaultReport] = (),
    load: Sequence[LoadRound] = (),
    motion: Watched | None = None,
    periods: Sequence[Period] = (),
    slow_motion: int = 1,
) -> Iterator[Doubt]:
    """One warning, however many of these measurements the machine was too busy for."""
    strains = [*_in_faults(faults, names), *_under_load(load)]
    if motion and motion.busy:
        strains.append(_Strain("the figures in motion", motion.busy))
    if signs := _stall(max((each.stall_ms for each in periods if each.lost_control), default=0)):
        strains.append(_Strain("the outages at other times", signs))
    if instrument and instrument.busy:
        strains.append(_Strain("the round trips", instrument.busy))
    if not strains:
        return
    lines = [f"Do not trust {each.figures}: {'; '.join(each.signs)}." for each in strains]
    lines.append(_remedy(slow_motion))
    yield Doubt("This machine was too busy, which can add delays and outages.", "\n".join(lines))


def unfinished(result: Heading) -> list[Doubt]:
    if not result.partial:
        return []
    if result.error == "interrupted":
        cause = "The run was interrupted."
    elif result.error:
        cause = f"The run ended early: {result.error}"
    else:
        cause = "The run was still going when this was saved, or was killed."
    return [Doubt("This result is partial.", cause)]


def doubts(run: Run) -> Iterator[Doubt]:
    """Each reason not to trust the figures, apart from the run's being `unfinished`."""
    yield from busy_machine(
        run.names,
        instrument=run.instrument,
        faults=run.faults,
        load=run.load,
        motion=run.motion,
        periods=[]
        if run.validation
        else [p for p in not_shown_elsewhere(run) if p.cause != "reload"],
        slow_motion=run.slow_motion,
    )
    if not run.periods and not all(map(outages_measured, run.faults)):
        yield Doubt(
            "An earlier release made this result, and it measured no outages.",
            "Its outage_ms is shown as the time to first answer, which includes a round trip. "
            "Where faults overlap, it may count lost data under the wrong one, and miss traffic "
            "that never came back.",
        )
