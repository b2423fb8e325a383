"""A result in the terminal, short enough for one screen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import msgspec

from emulation.results import FaultReport, Latency
from istn.display.terminal import out, plain, table
from istn.results import validation
from istn.results.averages import median
from istn.results.figures import error_ms
from istn.results.sentences import Names, fault_title, unrecovered
from istn.results.types import Repeated, Run, Validation
from topologies.network import SATELLITE_ID

_FIGURES = {
    "outage_ms": "outage, ms",
    "failover_ms": "failover, ms",
    "controller_gap_ms": "controller gap, ms",
    "data_gap_ms": "data gap, ms",
    "packets_lost": "packets lost",
    "topology_change_ms": "topology change, ms",
}


def number(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def say(*lines: str) -> None:
    for line in lines:
        out.print(plain(line), soft_wrap=True)


def print_summary(result: Run) -> None:
    names, placement = result.names, result.placement
    how = "as given" if placement.algorithm == "given" else f"by {placement.algorithm}"
    say(
        f"{placement.topology.name}, placed {how} with seed "
        f"{placement.seed}: modelled reliability {placement.metrics.reliability:.4f}"
    )
    if result.optimum_gap:
        say(result.optimum_gap)
    if placement.gateways:
        say(f"Gateways: {'; '.join(names[gateway] for gateway in placement.gateways)}")
    if result.ready_s is not None:
        environment = result.environment
        say(
            f"Ready in {result.ready_s:.1f} s: {environment['delay']} delay, "
            f"{environment['routing']} routing, {environment['framework']}"
        )
    if result.latency:
        _print_latency(result, names)
    if result.repeats:
        _print_repeats(result.repeats, names)
    elif result.faults:
        print_faults(result.faults, names)
    if result.validation:
        _print_validation(result.validation)
    if remarks := [*unrecovered(result.faults, names), *result.notes, *_doubts(result)]:
        say("", *remarks)


def _print_latency(result: Run, names: Names) -> None:
    def pair(rows: Sequence[Latency]) -> tuple[str, str]:
        predicted = median(row.predicted_rtt_ms for row in rows)
        return number(predicted), number(median(median(row.rtt_ms) for row in rows))

    lines: list[Sequence[object]] = []
    for controller in result.placement.controllers:
        rows = [row for row in result.latency if row.controller == controller]
        ground = [row for row in rows if row.switch != SATELLITE_ID]
        if ground:
            far = max(ground, key=lambda row: row.predicted_rtt_ms or 0)
            lines.append(
                (names[controller], len(ground), *pair(ground), names[far.switch], *pair([far]))
            )
        for row in rows[len(ground) :]:
            lines.append(
                ("" if ground else names[controller], "", "", "", "Satellite", *pair([row]))
            )
    columns = ["Controller", ">Switches", ">Predicted", ">Measured"]
    say("", "Control round trip in ms: the median switch, and the farthest")
    out.print(table([*columns, "Farthest", *columns[2:]], lines))
    errors = [error for row in result.latency if (error := error_ms(row)) is not None]
    if errors:
        zero_hop_ms = result.instrument.zero_hop_rtt_ms if result.instrument else None
        say(
            f"Measured − predicted: median {median(errors):+.2f} ms, worst "
            f"{max(errors, key=abs):+.2f} ms; processing at zero hops {number(zero_hop_ms)} ms"
        )


def _fault_lines(fault: FaultReport, names: Names) -> Iterator[str]:
    switches = fault.switches
    hit = names[switches[0].switch] if len(switches) == 1 else f"{len(switches)} switches"
    yield f"{fault_title(fault.kind, fault.sites, names)}: hit {hit if switches else 'no switch'}"
    back = [switch for switch in switches if switch.new_master is not None]
    if moved := [switch for switch in back if switch.failover_ms is not None]:
        heirs = Counter(names[switch.new_master or ""] for switch in moved).most_common()
        yield (
            f"  failover {_spread(switch.failover_ms for switch in moved)}, floor "
            f"{number(median(switch.floor_ms for switch in moved), 0)} ms, to "
            + "; ".join(f"{name} ({count})" for name, count in heirs)
        )
    if stayed := [switch for switch in back if switch.failover_ms is None]:
        # A link that is only degraded may have lost nothing; the figure is then a round trip.
        wait = "next answer after" if fault.settings else "without control"
        yield (
            f"  {wait} {_spread(switch.outage_ms for switch in stayed)}; "
            f"{len(stayed)} kept the same master"
        )
    parts = []
    if sampled := [switch for switch in back if switch.rtt_ms]:
        parts.append(
            f"round trip then {number(median(median(s.rtt_ms) for s in sampled), 1)} ms "
            f"(predicted {number(median(s.predicted_rtt_ms for s in sampled), 1)})"
        )
    if data := [stream for stream in fault.streams if stream.target is not None]:
        gaps, lost = [stream.gap_ms for stream in data], sum(stream.lost for stream in data)
        gap = "never resumed" if None in gaps else f"gap {max(ms or 0 for ms in gaps):.0f} ms"
        parts.append(f"data {gap}, {lost} lost" if lost or None in gaps else "no data lost")
    if parts:
        yield f"  {'; '.join(parts)}"


def _spread(values: Iterable[float | None]) -> str:
    ordered = sorted(value or 0 for value in values)
    worst = f" (worst {ordered[-1]:.0f})" if len(ordered) > 1 else ""
    return f"{median(ordered):.0f} ms{worst}"


def print_faults(faults: Iterable[FaultReport], names: Names) -> None:
    say("", *(line for fault in faults for line in _fault_lines(fault, names)))


def never_recovered(faults: object, names: Names) -> list[str]:
    """For the report, which still reads plain dicts."""
    return unrecovered(msgspec.convert(faults, list[FaultReport]), names)


def _doubts(result: Run) -> Iterator[str]:
    if result.instrument and (busy := result.instrument.busy):
        yield f"The machine was too busy for these figures to be trusted: {'; '.join(busy)}."
    if stall_ms := max((f.stall_ms for f in result.faults if f.stall_ms > 50), default=0):
        yield f"The machine stalled for {stall_ms:.0f} ms in a fault, whose times may be too long."
    if result.partial and result.error:
        yield "This result is partial: the run ended early."


def _print_repeats(rows: Sequence[Repeated], names: Names) -> None:
    lines, last = [], None
    for row in rows:
        title = fault_title(row.kind, row.sites, names)
        interval = "{:.1f} to {:.1f}".format(*row.ci95) if row.ci95 else "–"
        figures = (number(value, 1) for value in (row.p50, row.p90, row.p99))
        lines.append(("" if title == last else title, _FIGURES[row.figure], *figures, interval))
        last = title
    say("", f"Over {max(row.repeats for row in rows)} repeats")
    out.print(table(["Fault", "Figure", ">p50", ">p90", ">p99", ">95% CI of mean"], lines))


def _print_validation(found: Validation) -> None:
    words = validation.wording(found)
    say("", f"{words.title}. {validation.agreement(found)}", words.method)
    say(*(f"  {name:38}{share}" for name, share in validation.shares(found)))
