"""A result as CSV tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from istn.files import csv_text
from istn.results.statistics import Result, error_ms, median, site_names

Rows = Iterator[dict[str, Any]]


def _pick(record: Result, *keys: str) -> dict[str, Any]:
    return {key: record[key] for key in keys}


def _sites(record: Result, names: dict[str, str], *keys: str) -> dict[str, Any]:
    """Each site twice: by id, and by name."""
    return {
        column: value
        for key in keys
        for column, value in ((key, record[key]), (f"{key}_name", names.get(record[key])))
    }


def _fault(fault: Result) -> dict[str, Any]:
    return {"repeat": fault["repeat"], "fault": fault["kind"], "fault_target": fault["target"]}


def _latency(result: Result, names: dict[str, str]) -> Rows:
    for row in result["latency"]:
        yield _sites(row, names, "switch", "controller") | {
            **_pick(row, "hops", "predicted_rtt_ms"),
            "median_rtt_ms": median(row["rtt_ms"]),
            "error_ms": error_ms(row),
            "min_rtt_ms": min(row["rtt_ms"], default=None),
            "max_rtt_ms": max(row["rtt_ms"], default=None),
            "samples": len(row["rtt_ms"]),
            "lost": row["lost"],
        }


def _samples(result: Result, names: dict[str, str]) -> Rows:
    for row in result["latency"]:
        yield from (_pick(row, "switch", "controller") | {"rtt_ms": rtt} for rtt in row["rtt_ms"])


def _failover(result: Result, names: dict[str, str]) -> Rows:
    for fault in result["faults"]:
        for switch in fault["switches"]:
            yield {
                **_fault(fault),
                **_sites(switch, names, "switch", "old_master", "new_master"),
                "recovered": switch["new_master"] is not None,
                **_pick(switch, "outage_ms", "failover_ms", "floor_ms", "rerouting_ms"),
                "predicted_rtt_after_ms": switch["predicted_rtt_ms"],
                "median_rtt_after_ms": median(switch["rtt_ms"]),
            }


def _streams(result: Result, names: dict[str, str]) -> Rows:
    for fault in result["faults"]:
        for stream in fault["streams"]:
            yield _fault(fault) | _sites(stream, names, "source", "target") | stream


def _repeats(result: Result, names: dict[str, str]) -> Rows:
    for row in result.get("repeats", ()):
        low, high = row["ci95"] or (None, None)
        keys = "kind", "target", "figure", "repeats", "p50", "p90", "p99", "mean"
        yield _pick(row, *keys) | {"ci95_low": low, "ci95_high": high}


def _validation(result: Result, names: dict[str, str]) -> Rows:
    for number, trial in enumerate(result.get("validation", {}).get("trials", ()), start=1):
        counted = "failed_nodes", "failed_links", "lost", "model_lost"
        yield {"trial": number, "probed": trial["probed"]} | {k: len(trial[k]) for k in counted}


_TABLES = {
    "latency.csv": _latency,
    "samples.csv": _samples,
    "failover.csv": _failover,
    "streams.csv": _streams,
    "repeats.csv": _repeats,
    "validation.csv": _validation,
}


def as_csv(rows: list[dict[str, Any]]) -> str:
    cells = ([round(v, 6) if isinstance(v, float) else v for v in row.values()] for row in rows)
    return csv_text(list(rows[0]), cells)


def csv_tables(result: Result) -> dict[str, str]:
    """The text of each table that has rows, by file name."""
    names = site_names(result)
    tables = {file: list(rows(result, names)) for file, rows in _TABLES.items()}
    return {file: as_csv(rows) for file, rows in tables.items() if rows}
