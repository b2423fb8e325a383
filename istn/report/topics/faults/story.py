"""What one fault did to the switches, in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from emulation.results import FaultReport, StreamOutcome, SwitchOutcome
from istn.figures import faults, losses
from istn.figures.aggregates import NEVER, Spread, median
from istn.figures.catalogue import spread
from istn.report.topics.faults import traffic
from istn.words import Names, capitalised, duration, fault_title, listed, switches

_COARSE_MS = 50
"""A probe interval above this is too long to go unsaid."""
_LATE_CHANGE_S = 0.1
"""A window can be this much shorter than planned, just because its fault came late."""


class Harm(NamedTuple):
    """Something that the network did not mend by itself. Rank 0 is the gravest."""

    rank: int
    what: str
    which: str


def title(fault: FaultReport, names: Names) -> str:
    return fault_title(fault.kind, fault.sites, names)


def _who(found: Sequence[SwitchOutcome], names: Names) -> str:
    return names[found[0].switch] if len(found) == 1 else switches(len(found))


def _named(found: Iterable[SwitchOutcome], names: Names) -> str:
    return listed([switch.switch for switch in found], names)


def _routes(streams: Iterable[StreamOutcome], names: Names) -> str:
    routes = (
        f"{names[s.source]} to {'its master' if s.target is None else names[s.target]}"
        for s in streams
    )
    return "; ".join(dict.fromkeys(routes))


def _switches_harmed(fault: FaultReport, names: Names) -> Iterator[Harm]:
    unrecovered = faults.never_recovered(fault)
    if lost := [switch for switch in unrecovered if not switch.out_of_contact]:
        what = f"{switches(len(lost))} never recovered"
        if fault.interrupted:
            what = f"the measurement stopped before {switches(len(lost))} had recovered"
        yield Harm(1, what, _named(lost, names))
    if apart := [switch for switch in unrecovered if switch.out_of_contact]:
        what = f"{switches(len(apart))} lost control, and went out of contact before it came back"
        yield Harm(2, what, _named(apart, names))
    if (silent := faults.silent_until_healed(fault)) and not fault.total_loss:
        what = f"{switches(len(silent))} had no control until the fault was healed"
        yield Harm(4, what, _named(silent, names))


def _traffic_harmed(fault: FaultReport, names: Names) -> Iterator[Harm]:
    if dead := faults.dead_streams(fault):
        what = "traffic never came back"
        if fault.interrupted:
            what = "the measurement stopped before traffic came back"
        yield Harm(3, f"{what} on {len(dead)} of {len(fault.streams)} routes", _routes(dead, names))
    if stopped := faults.stopped_until_healed(fault):
        share = f"{len(stopped)} of {len(fault.streams)} routes"
        what = f"traffic stopped on {share} until the fault was healed"
        yield Harm(5, what, _routes(stopped, names))


def harms(fault: FaultReport, names: Names) -> list[Harm]:
    total = [Harm(0, "every switch lost control", fault.total_loss)] if fault.total_loss else []
    return sorted([*total, *_switches_harmed(fault, names), *_traffic_harmed(fault, names)])


def _recovered(fault: FaultReport, names: Names) -> str:
    """For a fault from which each switch that had to recover did so by itself."""
    found, lost = faults.had_to_recover(fault), faults.lost_control(fault)
    worst, later = duration(spread("recovery_ms", [fault]).worst), faults.has_later_outage(fault)
    moved = all(faults.master_failed(s, fault) and s.new_master != s.old_master for s in found)
    own = [switch for switch in fault.switches if faults.master_failed(switch, fault)]
    everyone = len(found) == len(own) > 1 and not faults.left_out(fault)
    who = f"all {len(found)} of its switches" if everyone else _who(found, names)
    if moved and any((s.outage_from_ms or 0) > (s.failover_ms or NEVER) for s in lost):
        return f"{who} found a new master, but control broke again, for at most {worst}"
    if later:
        return f"{_who(lost, names)} lost control for up to {worst}"
    if lost and not moved:
        return f"{_who(lost, names)} lost control, and had it back within {worst}"
    return f"{who} found a new master within {worst}"


def _reservations(fault: FaultReport) -> list[str]:
    """Why "no switch lost control" would be too good to say by itself."""
    found = {
        "packets were lost": losses.packets(fault.streams).any,
        "requests were not answered": losses.requests_in_faults([fault]).any,
        "some switches had no control already": fault.already_silent,
        "some switches were out of contact": fault.out_of_contact,
        "the measurement stopped early": fault.interrupted,
    }
    return [reason for reason, holds in found.items() if holds]


def _unharmed(fault: FaultReport, names: Names) -> str:
    buts = _reservations(fault)
    if moved := faults.disturbed(fault):
        buts.append(f"{_who(moved, names)} changed master")
    but = f", but {' and '.join(buts)}" if buts else ""
    if off := faults.powered_off(fault):
        return f"{_named(off, names)} was powered off; no other switch lost control{but}"
    if not (fault.switches or buts or fault.kind == "flash-crowd"):  # A crowd breaks no part.
        return "no switch lost control, since none used that part of the network"
    return f"no switch lost control{but}"


def headline(fault: FaultReport, names: Names) -> str:
    """The worst that a fault did to control. It has the fault's one time, if there is one."""
    if fault.total_loss:
        return f"every switch lost control, because {fault.total_loss}"
    if worst := next(_switches_harmed(fault, names), None):
        return worst.what
    if not faults.outages_measured(fault):
        who = f"{switches(len(fault.switches))} lay on its path or changed master"
        if (slowest_ms := spread("first_answer_ms", [fault]).worst) is not None:
            return f"{who}, and answered within {duration(slowest_ms)}"
        return f"{who}, but no time was measured" if fault.switches else who
    return _recovered(fault, names) if faults.had_to_recover(fault) else _unharmed(fault, names)


def heading(fault: FaultReport, names: Names) -> str:
    return f"{title(fault, names)}: {headline(fault, names)}"


def _left_out(fault: FaultReport, names: Names) -> Iterator[str]:
    harmed = {switch.switch for switch in faults.never_recovered(fault)}
    groups = {
        "Powered off, and not counted": [switch.switch for switch in faults.powered_off(fault)],
        "Without control already, after an earlier fault": fault.already_silent,
        "Out of contact for some of the time": [s for s in fault.out_of_contact if s not in harmed],
    }
    return (f"{why}: {listed(sites, names)}" for why, sites in groups.items() if sites)


def _the_rest(fault: FaultReport, names: Names) -> Iterator[str]:
    """Where the headline has no time, that of the switches that did come back."""
    if not (fault.total_loss or any(_switches_harmed(fault, names))):
        return
    times_ms = {s: faults.recovery_ms(s, fault) for s in faults.had_to_recover(fault)}
    if back := {s: ms for s, ms in times_ms.items() if isinstance(ms, int | float) and ms < NEVER}:
        slowest = duration(Spread(back.values()).worst)
        later = faults.has_later_outage(fault)
        what = "lost control for up to" if later else "had control again within"
        yield f"{_who(list(back), names)} {what} {slowest}"


def _masters(fault: FaultReport, names: Names) -> Iterator[str]:
    chains = defaultdict(list)
    for switch in faults.powered_on(fault):
        if switch.master_changes:
            chains[faults.masters_in_turn(switch)].append(switch)
    for chain in sorted(chains, key=lambda chain: (-len(chain), -len(chains[chain]))):
        times = {2: "", 3: " twice"}.get(len(chain), f" {len(chain) - 1} times")
        masters = " → ".join(names[master] for master in chain)
        yield f"{_who(chains[chain], names)} changed master{times}: {masters}"
    disturbed = faults.disturbed(fault)
    if not chains and len(disturbed) > len(faults.never_recovered(fault)):
        yield "No switch changed master"
    lost = faults.lost_control(fault)
    if lost and (quick := [s for s in faults.had_to_recover(fault) if s not in lost]):
        yield f"Found a new master too quickly to count as losing control: {_who(quick, names)}"
    unharmed = [switch for switch in faults.powered_on(fault) if switch not in disturbed]
    if unharmed and faults.outages_measured(fault):
        yield f"On the fault's path, but kept control: {_who(unharmed, names)}"
    if strays := [switch for switch in disturbed if not switch.on_path]:
        yield f"Affected, although not on the fault's path: {_named(strays, names)}"


def _round_trip(fault: FaultReport) -> Iterator[str]:
    if fault.congestion or not (sampled := [s for s in faults.powered_on(fault) if s.rtt_ms]):
        return
    measured = duration(median(median(switch.rtt_ms) for switch in sampled), 1)
    predictions = [switch.predicted_rtt_ms for switch in sampled]
    model = "the model cannot predict the new routes"
    if None not in predictions:
        model = f"predicted {duration(median(predictions), 1)}"
    yield f"Median round trip of the affected switches afterwards: {measured} ({model})"


def _cautions(fault: FaultReport, names: Names) -> Iterator[str]:
    watched = faults.had_to_recover(fault) or [s for s in faults.powered_on(fault) if s.on_path]
    if (interval_ms := max((s.interval_ms or 0 for s in watched), default=0)) > _COARSE_MS:
        yield (
            f"Probes were up to {duration(interval_ms)} apart, so a time can be wrong by that "
            "much, and a shorter outage can be missed"
        )
    headline_ms = spread("recovery_ms", [fault]).worst
    for switch in [s for s in faults.lost_control(fault) if s.outage_ms == headline_ms][:1]:
        if (switch.outage_from_ms or 0) > 0:
            after = duration(switch.outage_from_ms)
            yield f"The longest outage began {after} after the fault, and is timed from then"
    window_s = fault.window_s or 0
    if fault.duration_s and window_s < fault.duration_s - _LATE_CHANGE_S:
        yield f"It lasted {fault.duration_s:g} s, of which these figures cover {window_s:.1f} s"
    if fault.other_faults:
        yield f"Other faults in force, which may have caused some of this: {fault.other_faults}"
    if fault.handovers:
        yield f"These figures also include a handover of: {listed(fault.handovers, names)}"
    elif fault.sky_changes:
        yield "These figures also include planned changes of the satellites' links or routes"


def computing(fault: FaultReport, slow_motion: int) -> Iterator[str]:
    """Real equipment computes too, and slow motion hides most of that."""
    if slow_motion > 1 and fault.computed_ms:
        real, shrunk = duration(fault.computed_ms * slow_motion), duration(fault.computed_ms, 1)
        yield f"The busiest site computed for {real} meanwhile; slow motion made that {shrunk}"


def details(fault: FaultReport, names: Names) -> list[str]:
    """What a fault did, beyond its `headline`."""
    said = headline(fault, names)
    return [
        *(
            f"{'Which' if what == said else capitalised(what)}: {which}"
            for rank, what, which in harms(fault, names)
            if rank
        ),
        *traffic.requests(fault, names),
        *_the_rest(fault, names),
        *_left_out(fault, names),
        *traffic.congestion(fault),
        *_masters(fault, names),
        *traffic.packets(fault),
        *_round_trip(fault),
        *_cautions(fault, names),
    ]
