"""Measured round trips, beside the model's."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from emulation.results.instrument import Instrument
from emulation.results.rfc8456 import ControllerBenchmarks
from istn.figures.aggregates import median
from istn.figures.round_trips import error_ms
from istn.report.blocks import (
    Block,
    Facts,
    Figure,
    Points,
    Section,
    Table,
    Tile,
    known_facts,
    milliseconds,
)
from istn.report.charts import latency as charts
from istn.results.sentences import round_line
from istn.results.types import Run
from istn.words import Names, number
from topologies.network import SATELLITE_ID

_CHARTS = {
    "predicted-measured": (
        charts.predicted_against_measured,
        "Each {}switch's median, marked as on the map.",
    ),
    "distribution": (charts.round_trip_distribution, "Every echo of every {}switch."),
    "error-by-hops": (charts.error_by_hops, "Each switch's median, less its prediction."),
    "error-distribution": (charts.error_histogram, "Every echo, less its prediction."),
}
_MOST_ROUNDS_UNFOLDED = 12


def _signed(ms: float | None) -> str:
    return "–" if ms is None else f"{ms:+.2f}".replace("-", "−")


def _errors_ms(run: Run) -> list[float]:
    return [error for row in run.latency if (error := error_ms(row)) is not None]


def findings(run: Run) -> Iterator[str]:
    if silent := sum(not row.rtt_ms for row in run.latency):
        yield f"{silent} of {len(run.latency)} switches answered no echo."
    if (error := median(_errors_ms(run))) is not None:
        side = "below" if error < 0 else "above"
        yield f"Measured control round trips are a median {abs(error):.2f} ms {side} the model."
    elif run.latency_rounds and not run.latency:
        yield "Latency was measured only while a fault was in force."


def tiles(run: Run) -> Iterator[Tile]:
    if ground := charts.on_ground(run):
        measured = number(median(median(row.rtt_ms) for row in ground))
        predicted = number(median(row.predicted_rtt_ms for row in ground))
        which = "; ground switches only" if run.placement.constellation else ""
        yield Tile("Median round trip", f"{measured} ms", f"predicted {predicted} ms{which}")
    if errors := _errors_ms(run):
        worst = f"worst switch {_signed(max(errors, key=abs))}"
        yield Tile("Measured − predicted", f"{_signed(median(errors))} ms", worst)


def blocks(run: Run) -> Iterator[Block]:
    if run.latency:
        yield _method(run)
        if charts.on_ground(run):
            which = "" if run.placement.constellation else "ground "
            for name, (draw, caption) in _CHARTS.items():
                yield Figure(f"latency-{name}", partial(draw, run), caption.format(which))
        yield Section("Every switch", [_switches(run)], folded=True)
    if (rounds := run.latency_rounds) and (len(rounds) > 1 or not run.latency):
        lines = Points([round_line(each, run) for each in rounds])
        yield Section("Every measurement", [lines], folded=len(rounds) > _MOST_ROUNDS_UNFOLDED)
    if run.rfc8456_adapted:
        tables = list(_benchmarks(run.rfc8456_adapted, run.names))
        yield Section("Controller benchmarks, adapted from RFC 8456", tables, folded=True)
    if run.latency and run.instrument:
        yield Section("How quiet the machine was", [_instrument(run.instrument)], folded=True)


def _method(run: Run) -> str:
    words = (
        "Raw OpenFlow echo round trips between each switch and its master, across the emulated "
        "network. The prediction is propagation alone, so the difference holds both processing "
        "and the emulator's own error."
    )
    if run.placement.constellation:
        words += " Satellites are switches too. These are the figures of one moment of the sky."
    for row in charts.answered(run):
        if row.switch == SATELLITE_ID:
            words += (
                f" The satellite took {number(median(row.rtt_ms))} ms against "
                f"{number(row.predicted_rtt_ms)} ms predicted, and is left out of the first two "
                "charts."
            )
    return words


def _switches(run: Run) -> Table:
    names = run.names
    rows = [
        (
            names[row.switch],
            names[row.controller],
            number(row.hops, 0),
            number(row.predicted_rtt_ms),
            number(median(row.rtt_ms)),
            _signed(error_ms(row)),
            number(min(row.rtt_ms, default=None)),
            number(max(row.rtt_ms, default=None)),
            f"{row.lost} of {row.lost + len(row.rtt_ms)}",
        )
        for row in sorted(run.latency, key=lambda r: (bool(r.rtt_ms), r.predicted_rtt_ms or 0))
    ]
    times = [f">{name} ms" for name in ("Predicted", "Median", "Difference", "Least", "Most")]
    return Table(["Switch", "Master", ">Hops", *times, ">Lost"], rows)


def _benchmarks(found: ControllerBenchmarks, names: Names) -> Iterator[Table]:
    yield Table(
        ["Controller", ">Packet-in to packet-out, median ms", ">Messages a second"],
        [
            (names[row.controller], number(median(row.time_ms)), row.rate_per_s)
            for row in found.message_processing
        ],
    )
    yield Table(
        ["From", "To", ">First packet ms", ">Second packet ms", ">Predicted delay ms"],
        [
            (
                names[row.source],
                names[row.target],
                *map(number, (row.first_packet_ms, row.second_packet_ms, row.predicted_delay_ms)),
            )
            for row in found.path_provisioning
        ],
    )


def _instrument(found: Instrument) -> Facts:
    wires, cpu = found.wires, found.cpu_percent
    return known_facts(
        ("Round trip at zero hops", milliseconds(found.zero_hop_rtt_ms)),
        ("Wire delay error, median", wires and milliseconds(wires.error_median_ms)),
        ("Wire delay error, worst", wires and milliseconds(wires.error_max_ms)),
        ("Frames late, p99", milliseconds(found.lateness_p99_ms)),
        ("Wake-ups late, p90", milliseconds(found.wake_up_p90_ms)),
        ("Longest stall", milliseconds(found.longest_stall_ms)),
        ("Processor load", None if cpu is None else f"{cpu:.0f}%"),
    )
