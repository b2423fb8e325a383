"""A result in words, shared by the terminal, the prompt and the report. The worst comes first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from emulation.results import FaultReport, LatencyRound, StreamOutcome, SwitchOutcome
from istn.figures import faults as outcomes
from istn.figures.aggregates import NEVER, Spread, enough_for, median
from istn.figures.catalogue import FIGURES, spread
from istn.results import congestion_sentences, load_sentences, motion
from istn.results.types import Heading, Repeated, Run
from istn.words import Doubt, Names, duration, fault_title, in_force, listed, number, switches

STALL_MS = 50
_MOST_ALARMS = 8
_LATE_CHANGE_S = 0.1
"""A window can be this much shorter than planned, just because its fault came late."""


def _who(found: Sequence[SwitchOutcome], names: Names) -> str:
    return names[found[0].switch] if len(found) == 1 else switches(len(found))


def _routes(streams: Iterable[StreamOutcome], names: Names) -> str:
    routes = (
        f"{names[s.source]} to {'its master' if s.target is None else names[s.target]}"
        for s in streams
    )
    return "; ".join(dict.fromkeys(routes))


def _grave(fault: FaultReport, names: Names) -> Iterator[tuple[int, str, str]]:
    """What the network did not mend by itself: its rank, what happened, and the details."""
    if fault.total_loss:
        yield 0, "every switch lost control", fault.total_loss
    if lost := [switch.switch for switch in outcomes.never_recovered(fault)]:
        yield 1, f"{switches(len(lost))} never recovered", listed(lost, names)
    if dead := outcomes.dead_streams(fault):
        yield 2, f"{len(dead)} of {len(fault.streams)} streams never resumed", _routes(dead, names)
    silent = [switch.switch for switch in fault.switches if switch.until_healed]
    if silent and not fault.total_loss:
        what = f"{switches(len(silent))} had no control until the fault was healed"
        yield 3, what, listed(silent, names)
    if stopped := [stream for stream in fault.streams if stream.until_healed]:
        what = (
            f"{len(stopped)} of {len(fault.streams)} streams were dead until the fault was healed"
        )
        yield 4, what, _routes(stopped, names)


def alarms(faults: Sequence[FaultReport], names: Names) -> list[str]:
    """What must be read before any figure, the gravest first. Empty if everything recovered."""
    found = []
    for repeats in outcomes.repeats_of_each(faults):
        title = fault_title(repeats[0].kind, repeats[0].sites, names)
        by_rank = defaultdict(list)
        for fault in sorted(repeats, key=outcomes.severity, reverse=True):
            for rank, what, details in _grave(fault, names):
                by_rank[rank].append(f"{what[0].upper()}{what[1:]} ({title}): {details}.")
        for rank, (worst, *others) in by_rank.items():
            often = f" Seen in {len(others) + 1} of {len(repeats)} repeats."
            found.append((rank, worst + often if len(repeats) > 1 else worst))
    lines = list(dict.fromkeys(line for _, line in sorted(found, key=lambda each: each[0])))
    if (more := len(lines) - _MOST_ALARMS) > 1:
        return [*lines[:_MOST_ALARMS], f"{more} more such cases are in the CSV files."]
    return lines


def run_alarms(run: Run) -> list[str]:
    """The first lines of a run's summary, and of its report."""
    names = run.names
    return [
        *alarms(run.faults, names),
        *motion.alarms(run.motion, names),
        *load_sentences.alarms(run.load, run.faults, names),
    ]


def headline(fault: FaultReport, names: Names) -> str:
    """The worst that a fault did to control, to follow its title."""
    if fault.total_loss:
        return f"every switch lost control, because {fault.total_loss}"
    if not fault.has_outages:
        return f"{switches(len(fault.switches))} lay on its path or changed master"
    lost = outcomes.lost_control(fault)
    only_moved = [switch for switch in outcomes.disturbed(fault) if switch not in lost]
    if lost:
        more = f", and {len(only_moved)} more changed master" if only_moved else ""
        return f"{_who(lost, names)} lost control{more}"
    if only_moved:
        return f"{_who(only_moved, names)} changed master, and no switch lost control"
    return "no switch lost control"


def worst_and_median(found: Spread) -> str:
    if len(found.values) == 1:
        return duration(found.worst)
    return f"worst {duration(found.worst)}, median {duration(found.median)}"


def _control(fault: FaultReport, names: Names) -> Iterator[str]:
    disturbed = outcomes.disturbed(fault)
    if not fault.has_outages:
        if fault.switches:
            answers = spread("first_answer_ms", [fault])
            yield f"time to first answer: {worst_and_median(answers)}"
    elif len(disturbed) > len(outcomes.never_recovered(fault)):
        lengths = worst_and_median(spread("outage_ms", [fault]))
        yield f"time without control: {lengths.replace(duration(NEVER), 'endless')}"
    # A master that came only with the healing is no failover.
    if moved := [s for s in fault.switches if s.failover_ms is not None and not s.until_healed]:
        floor_ms = median(switch.floor_ms for switch in moved)
        floor = "" if floor_ms is None else f" (propagation alone: {duration(floor_ms)})"
        failovers = spread("failover_ms", [fault])
        yield f"new master after: {worst_and_median(failovers)}{floor}"
    yield from _changes_of_master(fault, names)
    unharmed = [switch for switch in fault.switches if switch not in disturbed]
    if unharmed and fault.has_outages:
        yield f"on the fault's path, but kept control: {_who(unharmed, names)}"
    if strays := [switch for switch in disturbed if not switch.on_path]:
        yield f"affected, but not on the fault's path: {_who(strays, names)}"


def _changes_of_master(fault: FaultReport, names: Names) -> Iterator[str]:
    chains = defaultdict(list)
    for switch in fault.switches:
        if switch.master_changes:
            later = (master for master, _ in switch.takeovers)
            chains[(switch.old_master, *later)].append(switch)
    for chain in sorted(chains, key=lambda chain: (-len(chain), -len(chains[chain]))):
        times = {2: "", 3: " twice"}.get(len(chain), f" {len(chain) - 1} times")
        masters = " → ".join(names[master] for master in chain)
        yield f"{_who(chains[chain], names)} changed master{times}: {masters}"
    kept = [s for s in outcomes.lost_control(fault) if s.new_master and not s.master_changes]
    if kept:
        yield f"{_who(kept, names)} lost control for a time, but did not change master"


def _traffic(fault: FaultReport) -> Iterator[str]:
    if not (data := outcomes.data_streams(fault)):
        return
    sent, lost = sum(stream.sent for stream in data), sum(stream.lost for stream in data)
    gap_ms = spread("data_gap_ms", [fault]).worst
    if gap_ms == NEVER:
        yield f"data traffic: {lost} of {sent} packets lost, and it had not resumed at the end"
    else:
        yield f"data traffic: {lost} of {sent} packets lost, longest gap {duration(gap_ms)}"


def _other_causes(fault: FaultReport, names: Names) -> Iterator[str]:
    window_s = fault.window_s or 0
    if fault.duration_s and window_s < fault.duration_s - _LATE_CHANGE_S:
        yield (
            f"these figures cover only the first {window_s:.1f} s of its {fault.duration_s:g} s, "
            "because another fault then began or ended"
        )
    if fault.other_faults:
        yield f"other faults in force, which may have caused some of this: {fault.other_faults}"
    if fault.handovers:
        yield f"these figures also include a handover of: {listed(fault.handovers, names)}"
    elif fault.sky_changes:
        yield "these figures also include planned changes of the satellites' links or routes"


def details(fault: FaultReport, names: Names) -> list[str]:
    """What a fault did, beyond its `headline`."""
    lines = [f"{what}: {which}" for rank, what, which in _grave(fault, names) if rank]
    lines += [
        *(congestion_sentences.during(fault.congestion) if fault.congestion else ()),
        *_control(fault, names),
        *_traffic(fault),
        *load_sentences.through_fault(fault, names),
    ]
    sampled = [switch for switch in fault.switches if switch.rtt_ms]
    if sampled and not fault.congestion:
        measured = number(median(median(switch.rtt_ms) for switch in sampled), 1)
        predictions = [switch.predicted_rtt_ms for switch in sampled]
        model = "the routes changed in a way that the model cannot predict"
        if None not in predictions:
            model = f"predicted {number(median(predictions), 1)}"
        lines.append(
            f"affected switches' round trip under the fault: median {measured} ms ({model})"
        )
    return [*lines, *_other_causes(fault, names)]


def fault_lines(fault: FaultReport, names: Names) -> list[str]:
    first = f"{fault_title(fault.kind, fault.sites, names)}: {headline(fault, names)}"
    return [first, *(f"  {line}" for line in details(fault, names))]


def round_line(found: LatencyRound, run: Run) -> str:
    """One measurement of latency. A switch with no master has no row in it, and is counted."""
    names = run.names
    sites = [site for site in run.switches if site not in found.out_of_contact]
    answered = {row.switch: median(row.rtt_ms) for row in found.latency if row.rtt_ms}
    silent = [site for site in sites if site not in answered]
    parts = [f"no answer from {listed(silent, names, most=3)}"] if silent else []
    if answered:
        rtts_ms = Spread(answered.get(site, NEVER) or 0.0 for site in sites)
        worst, usual = (duration(ms, 2) for ms in (rtts_ms.worst, rtts_ms.median))
        parts.append(f"round trip: worst {worst}, median {usual}")
    if found.out_of_contact:
        parts.append(f"{switches(len(found.out_of_contact))} out of contact")
    return f"at {found.at_s:.1f} s, with {in_force(found, names) or 'no fault'}: {'; '.join(parts)}"


REPEAT_COLUMNS = ("Figure", ">Values", ">Never", ">Worst", ">Median", ">p90", ">p99", ">Mean")
REPEAT_KEY = (
    "Never: the switches or streams that did not come back. p90 needs 10 values, and p99 100.",
    "Mean: of each repeat's median, with its 95% confidence interval.",
)


def repeat_cells(row: Repeated) -> list[str]:
    """A line under REPEAT_COLUMNS."""
    endless = "endless" if row.figure == "packets_lost" else "never"
    ranked = {0: row.worst, 50: row.p50, 90: row.p90, 99: row.p99}
    cells = [
        endless
        if value is None and (percent <= 50 or enough_for(percent, row.samples))
        else number(value, 0)
        for percent, value in ranked.items()
    ]
    interval = " ({:.0f} to {:.0f})".format(*row.ci95) if row.ci95 else ""
    figure = FIGURES[row.figure]
    title = f"{figure.quantity}, {figure.unit}" if figure.unit else figure.quantity
    return [title, str(row.samples), str(row.never), *cells, number(row.mean, 0) + interval]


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


def fault_doubts(faults: Sequence[FaultReport], names: Names) -> Iterator[Doubt]:
    if busy := [fault for fault in faults if fault.busy]:
        gravest = max(busy, key=outcomes.severity)
        title = fault_title(gravest.kind, gravest.sites, names)
        yield Doubt(
            f"The machine was busy during {len(busy)} of {len(faults)} faults.",
            "That can lengthen times, and cause outages and changes of master of its own: "
            f"in {title}, {'; '.join(gravest.busy)}.",
        )
    if stalled := [fault for fault in faults if fault.stall_ms > STALL_MS]:
        worst = max(stalled, key=lambda fault: fault.stall_ms)
        yield Doubt(
            f"The machine stalled during {len(stalled)} of {len(faults)} faults.",
            f"Times may be too long: the longest pause was {worst.stall_ms:.0f} ms, in "
            f"{fault_title(worst.kind, worst.sites, names)}.",
        )
    if not all(fault.has_outages for fault in faults):
        yield Doubt(
            "An earlier release made this result, and it measured no outages.",
            "Its outage_ms is shown as the time to first answer, which includes a round trip. "
            "Where faults overlap, it may count lost data under the wrong one, and miss a stream "
            "that died.",
        )


def doubts(result: Run) -> list[Doubt]:
    """Each reason not to trust the figures, apart from the run's being `unfinished`."""
    found = [*load_sentences.doubts(result.load), *fault_doubts(result.faults, result.names)]
    found += motion.doubts(result.motion)
    if result.instrument and (busy := result.instrument.busy):
        heading = "The machine was too busy for these figures to be trusted."
        return [Doubt(heading, f"While latency was measured, {'; '.join(busy)}."), *found]
    return found
