"""Figures derived from a stored result, shared by the terminal, the tables and the report."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from topologies.network import SATELLITE_ID

Result = Mapping[str, Any]


def median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def site_names(result: Result) -> dict[str, str]:
    """Each site's label by id, with the id too where the label alone would be ambiguous."""
    labels = {node["id"]: node["label"] for node in result["placement"]["topology"]["nodes"]}
    labels[SATELLITE_ID] = "Satellite"
    uses = Counter(labels.values())
    return {id_: label if uses[label] == 1 else f"{label} ({id_})" for id_, label in labels.items()}


def fault_title(fault: Result, names: Mapping[str, str]) -> str:
    sites = [names[site] for site in fault["sites"]]
    if fault["kind"].startswith("link-"):
        return f"{fault['kind']} {'–'.join(sites)}"
    return f"{fault['kind']} {sites[0]}" + f" and {len(sites) - 1} more" * (len(sites) > 1)


def error_ms(row: Result) -> float | None:
    """A switch's median round trip, less the prediction."""
    measured, predicted = median(row["rtt_ms"]), row["predicted_rtt_ms"]
    return None if measured is None or predicted is None else measured - predicted


def mean_interval(values: Sequence[float]) -> list[float] | None:
    """Student's 95% confidence interval for the mean of independent values, none negative."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    mean, standard_error = statistics.fmean(values), statistics.stdev(values) / len(values) ** 0.5
    half = float(stdtrit(len(values) - 1, 0.975)) * standard_error
    return [max(0.0, mean - half), mean + half]


def _figures(fault: Result) -> dict[str, list[float | None]]:
    switches, streams = fault["switches"], fault["streams"]
    between_hosts = [stream for stream in streams if stream["target"] is not None]
    return {
        "outage_ms": [switch["outage_ms"] for switch in switches],
        "failover_ms": [switch["failover_ms"] for switch in switches],
        "controller_gap_ms": [stream["gap_ms"] for stream in streams if stream["target"] is None],
        "data_gap_ms": [stream["gap_ms"] for stream in between_hosts],
        "packets_lost": [stream["lost"] for stream in between_hosts],
        "topology_change_ms": [fault["topology_change_ms"]],
    }


def repeat_statistics(faults: Iterable[Result]) -> list[dict[str, Any]]:
    """For each fault and figure: percentiles of all values, and an interval across repeats.

    The switches of one repeat share their fate, so the interval takes each repeat's median as one
    observation.
    """
    groups: dict[int, list[Result]] = defaultdict(list)
    position: Counter[int] = Counter()
    for fault in faults:
        groups[position[fault["repeat"]]].append(fault)
        position[fault["repeat"]] += 1
    rows = []
    for repeats in groups.values():
        figures = [_figures(fault) for fault in repeats]
        for name in figures[0]:
            medians = [m for each in figures if (m := median(each[name])) is not None]
            values = [value for each in figures for value in each[name] if value is not None]
            if values:
                p50, p90, p99 = np.percentile(values, [50, 90, 99]).round(3).tolist()
                rows.append(
                    {key: repeats[0][key] for key in ("kind", "target", "sites")}
                    | {"figure": name, "repeats": len(medians), "p50": p50, "p90": p90, "p99": p99}
                    | {"mean": statistics.fmean(medians), "ci95": mean_interval(medians)}
                )
    return rows


def validation_statistics(trials: Sequence[Result]) -> dict[str, Any]:
    """The share of paths, or of switches, that answered, beside the model's for the same draws."""
    measured, modelled = (
        [1 - len(trial[key]) / trial["probed"] for trial in trials]
        for key in ("lost", "model_lost")
    )
    interval = mean_interval(measured)
    if interval and len(set(measured)) == 1:
        # No spread was seen, but this share of trials could still differ, by any amount.
        unseen = 1 - 0.05 ** (1 / len(trials))
        interval = [measured[0] * (1 - unseen), measured[0] + unseen * (1 - measured[0])]
    return {
        "measured": statistics.fmean(measured),
        "ci95": interval and [interval[0], min(1.0, interval[1])],
        "model_same_draws": statistics.fmean(modelled),
        "agreeing_trials": sum(trial["lost"] == trial["model_lost"] for trial in trials),
    }
