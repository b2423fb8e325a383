"""A result as CSV tables. Where a row is a stored type, its columns are that type's fields."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from emulation.results import FaultReport, Latency
from istn.figures import faults as outcomes
from istn.figures.aggregates import median
from istn.figures.catalogue import spread
from istn.figures.round_trips import error_ms
from istn.files import csv_text
from istn.results import load_tables
from istn.results.comparison import comparison_rows
from istn.results.types import Comparison, Run
from istn.words import Names, in_force

Row = dict[str, Any]


def _columns(value: Any, names: Names, *site_fields: str) -> Row:
    """Each site by id and by name, and then each other field that fits in a cell."""
    row: Row = {}
    for name in site_fields:
        row |= {name: (site := getattr(value, name)), f"{name}_name": names.get(site)}
    return row | {k: v for k, v in vars(value).items() if not isinstance(v, tuple | list | dict)}


def _fault(fault: FaultReport) -> Row:
    return {"repeat": fault.repeat, "fault": fault.kind, "fault_target": fault.target}


def _round_trips(row: Latency, names: Names) -> Row:
    return {
        "switch": row.switch,
        "switch_name": names[row.switch],
        "controller": row.controller,
        "controller_name": names[row.controller],
        "hops": row.hops,
        "predicted_rtt_ms": row.predicted_rtt_ms,
        "median_rtt_ms": median(row.rtt_ms),
        "error_ms": error_ms(row),
        "min_rtt_ms": min(row.rtt_ms, default=None),
        "max_rtt_ms": max(row.rtt_ms, default=None),
        "samples": len(row.rtt_ms),
        "lost": row.lost,
    }


def _latency(run: Run, names: Names) -> Iterator[Row]:
    return (_round_trips(row, names) for row in run.latency)


def _latency_rounds(run: Run, names: Names) -> Iterator[Row]:
    """No rows where latency.csv says it all."""
    if len(run.latency_rounds) > 1 or not run.latency:
        for number, found in enumerate(run.latency_rounds, start=1):
            when = {"round": number, "at_s": found.at_s, "faults": in_force(found, names)}
            yield from (when | _round_trips(row, names) for row in found.latency)


def _faults(run: Run, names: Names) -> Iterator[Row]:
    for fault in run.faults:
        outages = spread("outage_ms", [fault])
        worst_first = {
            "at_s": fault.at_s,
            "total_loss": fault.total_loss,
            "never_recovered": len(outcomes.never_recovered(fault)),
            "dead_streams": len(outcomes.dead_streams(fault)),
            "switches_until_healed": sum(switch.until_healed for switch in fault.switches),
            "streams_until_healed": sum(stream.until_healed for stream in fault.streams),
            "lost_control": len(outcomes.lost_control(fault)),
            "master_changes": sum(switch.master_changes for switch in fault.switches),
            "worst_outage_ms": outages.worst,
            "median_outage_ms": outages.median,
        }
        left_out = "kind", "target", "congestion"
        rest = {k: v for k, v in _columns(fault, names).items() if k not in left_out}
        yield _fault(fault) | worst_first | rest | {"busy": "; ".join(fault.busy)}


def _samples(run: Run, names: Names) -> Iterator[Row]:
    for row in run.latency:
        for rtt_ms in row.rtt_ms:
            yield {"switch": row.switch, "controller": row.controller, "rtt_ms": rtt_ms}


def _failover(run: Run, names: Names) -> Iterator[Row]:
    for fault in run.faults:
        for switch in fault.switches:
            rest = _columns(switch, names, "switch", "old_master", "new_master")
            # The released columns keep their places, and newer fields follow them.
            row = _fault(fault) | {name: rest.pop(name) for name in list(rest)[:6]}
            row["recovered"] = switch.new_master is not None
            row["outage_ms"] = rest.pop("outage_ms")
            row |= {name: rest.pop(name) for name in ("failover_ms", "floor_ms", "rerouting_ms")}
            row["predicted_rtt_after_ms"] = rest.pop("predicted_rtt_ms")
            row["median_rtt_after_ms"] = median(switch.rtt_ms)
            masters = (switch.old_master, *(master for master, _ in switch.takeovers))
            chain = " > ".join(names[master] for master in masters)
            yield row | rest | {"masters": chain, "fault_at_s": fault.at_s}


def _streams(run: Run, names: Names) -> Iterator[Row]:
    for fault in run.faults:
        for stream in fault.streams:
            yield (
                _fault(fault)
                | _columns(stream, names, "source", "target")
                | {"resumed": stream.gap_ms is not None, "fault_at_s": fault.at_s}
            )


def _repeats(run: Run, names: Names) -> Iterator[Row]:
    for repeated in run.repeats or ():
        low, high = repeated.ci95 or (None, None)
        row = _columns(repeated, names)
        row.pop("ci95", None)
        newer = {name: row.pop(name) for name in ("samples", "never", "worst")}
        yield row | {"ci95_low": low, "ci95_high": high} | newer


def _validation(run: Run, names: Names) -> Iterator[Row]:
    for number, trial in enumerate(run.validation.trials if run.validation else (), start=1):
        counts = {name: len(v) for name, v in asdict(trial).items() if isinstance(v, list)}
        yield {"trial": number} | _columns(trial, names) | counts


def _motion(run: Run, names: Names) -> Iterator[Row]:
    return (vars(sample) for sample in (run.motion.samples if run.motion else ()))


def _handovers(run: Run, names: Names) -> Iterator[Row]:
    for handover in run.motion.handovers if run.motion else ():
        row = {name: value for name, value in handover.items() if not isinstance(value, list)}
        yield row | {"gateway_name": names[handover["gateway"]]}


_TABLES = {
    "latency.csv": _latency,
    "samples.csv": _samples,
    "latency_rounds.csv": _latency_rounds,
    "faults.csv": _faults,
    "failover.csv": _failover,
    "streams.csv": _streams,
    "load.csv": load_tables.switches,
    "load_controllers.csv": load_tables.controllers,
    "load_timeline.csv": load_tables.timeline,
    "repeats.csv": _repeats,
    "validation.csv": _validation,
    "motion.csv": _motion,
    "handovers.csv": _handovers,
}


def _as_csv(rows: list[Row]) -> str:
    cells = ([round(v, 6) if isinstance(v, float) else v for v in row.values()] for row in rows)
    return csv_text(list(rows[0]), cells)


def csv_tables(result: Run | Comparison) -> dict[str, str]:
    """The text of each table that has rows, by file name."""
    if isinstance(result, Comparison):
        tables = {"comparison.csv": comparison_rows(result)}
    else:
        tables = {file: list(rows(result, result.names)) for file, rows in _TABLES.items()}
    return {file: _as_csv(rows) for file, rows in tables.items() if rows}
