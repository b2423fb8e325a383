"""What faults did. A switch that was powered off is in no count and no median."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from emulation.results import FaultReport, StreamOutcome, SwitchOutcome
from emulation.results.congestion import RoundTrips
from istn.figures import losses
from istn.figures.aggregates import NEVER, Missing, Reading, Spread, or_never

_MOST_FAULTS_SHOWN = 12
_ROUNDING_MS = 0.01
_KINDS_THAT_STOP_A_CONTROLLER = ("controller-crash", "controller-freeze", "node-down")


def powered_off(fault: FaultReport) -> list[SwitchOutcome]:
    return [switch for switch in fault.switches if switch.powered_off]


def powered_on(fault: FaultReport) -> list[SwitchOutcome]:
    return [switch for switch in fault.switches if not switch.powered_off]


def is_lost(switch: SwitchOutcome) -> bool:
    """Also if the orbits took it away before it had control again."""
    return switch.new_master is None or switch.out_of_contact


def never_recovered(fault: FaultReport) -> list[SwitchOutcome]:
    return [switch for switch in powered_on(fault) if is_lost(switch)]


def lost_control(fault: FaultReport) -> list[SwitchOutcome]:
    return [s for s in powered_on(fault) if s.lost_control or is_lost(s)]


def disturbed(fault: FaultReport) -> list[SwitchOutcome]:
    """The switches that lost control or changed master. The rest only lay on the fault's path."""
    return [s for s in powered_on(fault) if s.lost_control or s.master_changes or is_lost(s)]


def silent_until_healed(fault: FaultReport) -> list[SwitchOutcome]:
    return [switch for switch in powered_on(fault) if switch.until_healed]


def masters_in_turn(switch: SwitchOutcome) -> tuple[str, ...]:
    return switch.old_master, *(master for master, _ in switch.takeovers)


def master_failed(switch: SwitchOutcome, fault: FaultReport) -> bool:
    return fault.kind in _KINDS_THAT_STOP_A_CONTROLLER and switch.old_master in fault.sites


def left_out(fault: FaultReport) -> list[Reading]:
    """A reason for each switch of which the fault's figures can say nothing."""
    rows = {switch.switch for switch in fault.switches}
    reasons = dict.fromkeys(fault.already_silent, Missing.NOT_MEASURED)
    reasons |= dict.fromkeys(fault.out_of_contact, Missing.OUT_OF_CONTACT)
    without_row = [why for switch, why in reasons.items() if switch not in rows]
    unknown = [why for why in map(outage_ms, fault.switches) if isinstance(why, Missing)]
    if not outages_measured(fault):  # The caller has other figures of the switches with power.
        unknown = [Missing.POWERED_OFF for _ in powered_off(fault)]
    return [*unknown, *without_row]


def outage_ms(switch: SwitchOutcome) -> Reading:
    """Its longest silence."""
    if switch.powered_off:
        return Missing.POWERED_OFF
    if switch.outage_ms is None and not switch.lost_control:
        return Missing.NOT_MEASURED
    return NEVER if is_lost(switch) else or_never(switch.outage_ms)


def outages_measured(fault: FaultReport) -> bool:
    """If they were not, the times to first answer are the nearest figure that there is."""
    if switches := powered_on(fault):
        return any(outage_ms(switch) is not Missing.NOT_MEASURED for switch in switches)
    return fault.window_s is not None


def outages_ms(fault: FaultReport) -> list[Reading]:
    """Of the disturbed switches, and the longest delay of any other if that is longer still."""
    if not outages_measured(fault):
        return [*[Missing.NOT_MEASURED] * max(1, len(powered_on(fault))), *left_out(fault)]
    found = [ms for ms in map(outage_ms, disturbed(fault)) if not isinstance(ms, Missing)]
    longest_ms = Spread(map(outage_ms, fault.switches)).worst or 0.0
    return [*found, *([] if longest_ms in found else [longest_ms]), *left_out(fault)]


def recovery_ms(switch: SwitchOutcome, fault: FaultReport) -> Reading:
    """How long the switch took to have control again. It is 0 if it kept control.

    That counts from the injection, also if the silence began earlier. An outage that began later
    counts from its own beginning, or one late answer long after the fault would pass for a slow
    recovery.
    """
    if is_lost(switch) and not switch.powered_off:
        return NEVER
    if isinstance(length_ms := outage_ms(switch), Missing):
        return length_ms
    length_ms += min(switch.outage_from_ms or 0.0, 0.0)
    taken_over_ms = switch.failover_ms if master_failed(switch, fault) else None
    silent_ms = max(switch.control_back_ms or 0.0, length_ms) if switch.lost_control else 0.0
    return max(silent_ms, taken_over_ms or 0.0)


def had_to_recover(fault: FaultReport) -> list[SwitchOutcome]:
    """The switches that lost control, or that changed master because their own had failed."""
    return [s for s in disturbed(fault) if s.lost_control or is_lost(s) or master_failed(s, fault)]


def recoveries_ms(fault: FaultReport) -> list[Reading]:
    """A fault's headline time, for each switch that had to recover. If none had, a single 0."""
    if not outages_measured(fault):
        return outages_ms(fault)
    found = [recovery_ms(switch, fault) for switch in had_to_recover(fault)]
    measured = [ms for ms in found if not isinstance(ms, Missing)]
    return [*(measured if found else [0.0]), *left_out(fault)]


def has_later_outage(fault: FaultReport) -> bool:
    """Whether an outage ended after the slowest recovery time, which is then only a length."""
    back = [switch for switch in had_to_recover(fault) if not is_lost(switch)]
    slowest_ms = Spread(recovery_ms(switch, fault) for switch in back).worst or 0.0
    ends_ms = ((s.outage_from_ms or 0.0) + (s.outage_ms or 0.0) for s in back if s.lost_control)
    return max(ends_ms, default=0.0) > slowest_ms + _ROUNDING_MS


def first_answer_ms(switch: SwitchOutcome) -> Reading:
    """A short fault can be over before a switch's next probe is due."""
    if switch.first_answer_ms is not None:
        return switch.first_answer_ms
    return NEVER if is_lost(switch) else Missing.NOT_MEASURED


def first_answers_ms(fault: FaultReport) -> list[Reading]:
    """Only where the outages were not measured."""
    if outages_measured(fault):
        return []
    return [*map(first_answer_ms, powered_on(fault)), *left_out(fault)]


def failovers_ms(fault: FaultReport) -> list[Reading]:
    """Infinite for a switch that needed a new master, and got none while the fault lasted."""
    found = [
        NEVER if switch.until_healed or is_lost(switch) else or_never(switch.failover_ms)
        for switch in powered_on(fault)
        if switch.failover_ms is not None
        or is_lost(switch)
        or (switch.until_healed and master_failed(switch, fault))
    ]
    return [*found, *left_out(fault)]


def gap_ms(stream: StreamOutcome) -> Reading:
    """The longest silence at its receiver."""
    if not stream.sent and (stream.out_of_contact or stream.powered_off):
        return Missing.OUT_OF_CONTACT if stream.out_of_contact else Missing.POWERED_OFF
    return or_never(stream.gap_ms)


def dead_streams(fault: FaultReport) -> list[StreamOutcome]:
    return [stream for stream in fault.streams if gap_ms(stream) == NEVER]


def stopped_until_healed(fault: FaultReport) -> list[StreamOutcome]:
    return [stream for stream in fault.streams if stream.until_healed]


def data_streams(fault: FaultReport) -> list[StreamOutcome]:
    """Those between two hosts. The others go to a switch's master and back."""
    return [stream for stream in fault.streams if stream.target is not None]


def packets_lost(stream: StreamOutcome) -> Reading:
    """A dead stream goes on losing packets after the watch has ended."""
    gap = gap_ms(stream)
    return gap if isinstance(gap, Missing) or gap == NEVER else stream.lost


def congested_rtts_ms(rows: Sequence[RoundTrips]) -> tuple[Spread, Spread]:
    """Each switch's worst round trip, and each one's median."""

    def reading(row: RoundTrips, ms: float | None) -> Reading:
        return or_never(ms) if row.answered or row.unanswered else Missing.NOT_MEASURED

    worst = Spread(reading(row, row.worst_ms) for row in rows)
    return worst, Spread(reading(row, row.median_ms) for row in rows)


def severity(fault: FaultReport) -> tuple[float, ...]:
    """Sorts faults from the mildest to the worst. A lost packet counts as its interval."""
    requests, packets = losses.requests_in_faults([fault]), losses.packets(fault.streams)
    without_data_ms = (stream.lost * stream.interval_ms for stream in fault.streams)
    return (
        fault.total_loss is not None,
        len(never_recovered(fault)),
        len(dead_streams(fault)),
        len(silent_until_healed(fault)),
        len(stopped_until_healed(fault)),
        requests.lost,
        Spread([*recoveries_ms(fault), *first_answers_ms(fault), *without_data_ms]).worst or 0.0,
        packets.lost,
        any([requests.any, packets.any, fault.interrupted, left_out(fault)]),
        Spread(outages_ms(fault)).worst or 0.0,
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
