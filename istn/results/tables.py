"""A result as CSV tables. Where a row is a stored type, its columns are that type's fields."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from emulation.results import FaultReport
from istn.files import csv_text
from istn.results.averages import median
from istn.results.comparison import comparison_rows
from istn.results.figures import error_ms
from istn.results.sentences import Names
from istn.results.types import Comparison, Run

Row = dict[str, Any]


def _columns(value: Any, names: Names, *site_fields: str) -> Row:
    """Each site by id and by name, and then each other field that fits in a cell."""
    row: Row = {}
    for name in site_fields:
        row |= {name: (site := getattr(value, name)), f"{name}_name": names.get(site)}
    return row | {k: v for k, v in asdict(value).items() if not isinstance(v, tuple | list | dict)}


def _fault(fault: FaultReport) -> Row:
    return {"repeat": fault.repeat, "fault": fault.kind, "fault_target": fault.target}


def _latency(run: Run, names: Names) -> Iterator[Row]:
    for row in run.latency:
        yield {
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
            yield row | rest


def _streams(run: Run, names: Names) -> Iterator[Row]:
    for fault in run.faults:
        for stream in fault.streams:
            yield _fault(fault) | _columns(stream, names, "source", "target")


def _repeats(run: Run, names: Names) -> Iterator[Row]:
    for repeated in run.repeats or ():
        low, high = repeated.ci95 or (None, None)
        row = _columns(repeated, names)
        row.pop("ci95", None)
        yield row | {"ci95_low": low, "ci95_high": high}


def _validation(run: Run, names: Names) -> Iterator[Row]:
    for number, trial in enumerate(run.validation.trials if run.validation else (), start=1):
        counts = {name: len(v) for name, v in asdict(trial).items() if isinstance(v, list)}
        yield {"trial": number} | _columns(trial, names) | counts


_TABLES = {
    "latency.csv": _latency,
    "samples.csv": _samples,
    "failover.csv": _failover,
    "streams.csv": _streams,
    "repeats.csv": _repeats,
    "validation.csv": _validation,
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
