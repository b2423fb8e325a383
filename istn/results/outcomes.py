"""What faults did, in figures. Whatever shows a fault takes its figures from here.

"Never" is an outcome, not a missing value: it is infinite, so no median can drop it.
"""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from emulation.results import FaultReport, StreamOutcome, SwitchOutcome

NEVER = math.inf
_MOST_FAULTS_SHOWN = 12
_KINDS_THAT_STOP_A_CONTROLLER = ("controller-crash", "controller-freeze", "node-down")


def enough_for(percent: float, samples: int) -> bool:
    """Whether some sample lies above this percentile: p90 takes 10 samples, and p99 takes 100."""
    return samples * (100 - percent) >= 100


class Spread:
    """The values of one figure. With no value, each of its summaries is None."""

    def __init__(self, values: Iterable[float]) -> None:
        self.values = sorted(values)
        self.never = self.values.count(NEVER)
        self.median = statistics.median(self.values) if self.values else None
        self.worst = max(self.values, default=None)

    def percentile(self, percent: float) -> float | None:
        """By nearest rank. None if there are too few values to support it."""
        if not enough_for(percent, len(self.values)):
            return None
        return self.values[math.ceil(len(self.values) * percent / 100) - 1]


def never_recovered(fault: FaultReport) -> list[SwitchOutcome]:
    return [switch for switch in fault.switches if switch.new_master is None]


def lost_control(fault: FaultReport) -> list[SwitchOutcome]:
    return [s for s in fault.switches if s.lost_control or s.new_master is None]


def disturbed(fault: FaultReport) -> list[SwitchOutcome]:
    """The switches that lost control or changed master. The rest only lay on the fault's path."""
    return [s for s in fault.switches if s.lost_control or s.master_changes or s.new_master is None]


def dead_streams(fault: FaultReport) -> list[StreamOutcome]:
    return [stream for stream in fault.streams if stream.gap_ms is None]


def data_streams(fault: FaultReport) -> list[StreamOutcome]:
    """Those between two hosts. The others go to a switch's master and back."""
    return [stream for stream in fault.streams if stream.target is not None]


def or_never(ms: float | None) -> float:
    return NEVER if ms is None else ms


def outages_ms(fault: FaultReport) -> list[float]:
    """Of the disturbed switches. If there is none, the longest delay that any answer had."""
    if not fault.has_outages:
        return []
    found = [or_never(switch.outage_ms) for switch in disturbed(fault)]
    return found or [max((switch.outage_ms or 0.0 for switch in fault.switches), default=0.0)]


def first_answers_ms(fault: FaultReport) -> list[float]:
    """Only for a result with no outages, where this is the nearest figure that there is."""
    return [] if fault.has_outages else [or_never(s.first_answer_ms) for s in fault.switches]


def failovers_ms(fault: FaultReport) -> list[float]:
    """Infinite for a switch that needed a new master, and got none while the fault lasted."""
    failed = fault.sites if fault.kind in _KINDS_THAT_STOP_A_CONTROLLER else ()
    return [
        NEVER if switch.until_healed else or_never(switch.failover_ms)
        for switch in fault.switches
        if switch.failover_ms is not None
        or switch.new_master is None
        or (switch.until_healed and switch.old_master in failed)
    ]


class Figure(NamedTuple):
    title: str
    of: Callable[[FaultReport], list[float]]


FIGURES = {
    "outage_ms": Figure("outage, ms", outages_ms),
    "first_answer_ms": Figure("first answer, ms", first_answers_ms),
    "failover_ms": Figure("failover, ms", failovers_ms),
    "master_changes": Figure(
        "changes of master", lambda fault: [sum(s.master_changes for s in fault.switches)]
    ),
    "controller_gap_ms": Figure(
        "controller gap, ms",
        lambda fault: [or_never(s.gap_ms) for s in fault.streams if s.target is None],
    ),
    "data_gap_ms": Figure(
        "data gap, ms", lambda fault: [or_never(s.gap_ms) for s in data_streams(fault)]
    ),
    "packets_lost": Figure(
        # A dead stream goes on losing packets after the watch has ended.
        "packets lost",
        lambda fault: [NEVER if s.gap_ms is None else s.lost for s in data_streams(fault)],
    ),
    "topology_change_ms": Figure(
        "topology change, ms",
        lambda fault: [] if fault.topology_change_ms is None else [fault.topology_change_ms],
    ),
}


def spread(figure: str, faults: Iterable[FaultReport]) -> Spread:
    """One of FIGURES, over all these faults."""
    return Spread(value for fault in faults for value in FIGURES[figure].of(fault))


def figures_of(faults: Sequence[FaultReport]) -> list[str]:
    """Those that apply. If no switch failed over, the outages already tell of those left behind."""
    moved = any(ms < NEVER for ms in spread("failover_ms", faults).values)
    found = (name for name in FIGURES if moved or name != "failover_ms")
    return [name for name in found if spread(name, faults).values]


def severity(fault: FaultReport) -> tuple[float, ...]:
    """Sorts faults from the mildest to the worst."""
    return (
        fault.total_loss is not None,
        len(never_recovered(fault)),
        len(dead_streams(fault)),
        sum(switch.until_healed for switch in fault.switches),
        sum(stream.until_healed for stream in fault.streams),
        max([*outages_ms(fault), *first_answers_ms(fault)], default=0.0),
    )


def repeats_of_each(faults: Sequence[FaultReport]) -> list[list[FaultReport]]:
    """For each fault of a programme, its report from every repeat."""
    groups: dict[tuple[object, ...], list[FaultReport]] = defaultdict(list)
    seen: Counter[tuple[object, ...]] = Counter()
    for fault in faults:
        # A programme may strike one place twice, and faults that start together end in any order.
        name = fault.kind, fault.sites, *sorted(fault.settings.items())
        groups[seen[fault.repeat, name], name].append(fault)
        seen[fault.repeat, name] += 1
    return list(groups.values())


def faults_to_show(faults: Sequence[FaultReport]) -> list[list[FaultReport]]:
    """As `repeats_of_each`. If there are too many to read: the worst of them, the worst first."""
    groups = repeats_of_each(faults)
    if len(groups) > _MOST_FAULTS_SHOWN:
        groups.sort(key=lambda repeats: max(map(severity, repeats)), reverse=True)
    return groups[:_MOST_FAULTS_SHOWN]
