"""What a reader must know first: the finding, the main figures, and any reason for doubt."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from istn.display.summary import never_recovered, number
from istn.report.charts import answered, on_ground
from istn.report.timeline import recovery_ms
from istn.results.comparison import comparison_rows
from istn.results.statistics import Result, error_ms, fault_title, median, site_names
from placement.builder import counted

STALL_MS = 50
MEAN_ROUND_TRIP = "mean round trip ms, measured"


class Doubt(NamedTuple):
    heading: str
    detail: str


class Tile(NamedTuple):
    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Verdict:
    findings: Sequence[str]
    doubts: Sequence[Doubt] = ()
    tiles: Sequence[Tile] = ()
    remarks: Sequence[str] = ()


def signed(ms: float | None) -> str:
    return "–" if ms is None else f"{ms:+.2f}".replace("-", "−")


def run_verdict(result: Result) -> Verdict:
    findings = [*_validation(result), *_latency(result), *_recovery(result["faults"])]
    if not findings:
        stage = "The testbed was not built" if result["ready_s"] is None else "The testbed ran"
        findings = [f"{stage}, and nothing was measured."]
    remarks = [*never_recovered(result["faults"], site_names(result)), *result["notes"]]
    doubts = [*_unfinished(result), *_disturbed(result)]
    return Verdict(findings, doubts, list(_tiles(result)), remarks)


def comparison_verdict(comparison: Result) -> Verdict:
    details: dict[str, list[str]] = {}
    for run in comparison["runs"]:
        for heading, detail in _disturbed(run["result"]):
            details.setdefault(heading, []).append(f"{run['name']}: {detail}")
    doubts = [*_unfinished(comparison), *(Doubt(h, "\n".join(d)) for h, d in details.items())]
    if not comparison["runs"]:
        return Verdict(["No placement was measured."], doubts)
    runs = {run["name"]: run["result"] for run in comparison["runs"]}
    row = next(row for row in comparison_rows(comparison) if row["figure"] == MEAN_ROUND_TRIP)
    reliability = {name: run["placement"]["metrics"]["reliability"] for name, run in runs.items()}
    fastest, safest = min(runs, key=row.__getitem__), max(runs, key=reliability.__getitem__)
    # Two runs of the same sites differ by noise alone, so neither wins.
    same = [name for name, run in runs.items() if _sites(run) == _sites(runs[fastest])]
    level = [name for name in runs if reliability[safest] - reliability[name] < 1e-9]
    winners = f"{' and '.join(same)} (the same sites)" if len(same) > 1 else fastest
    findings = [
        f"Lowest measured mean round trip: {winners}, at {row[fastest]:.1f} ms.",
        f"Highest modelled reliability: {' and '.join(level)}, at {reliability[safest]:.4f}.",
    ]
    tiles = [
        Tile(name, f"{row[name]:.1f} ms", f"mean round trip; reliability {reliability[name]:.4f}")
        for name in runs
    ]
    remarks = [
        f"{name}: {line}"
        for name, run in runs.items()
        for line in never_recovered(run["faults"], site_names(run))
    ]
    return Verdict(findings, doubts, tiles, remarks)


def _sites(result: Result) -> list[set[str]]:
    return [set(result["placement"][role]) for role in ("gateways", "controllers")]


def _errors_ms(result: Result) -> list[float]:
    return [error_ms(row) or 0.0 for row in answered(result)]


def _latency(result: Result) -> Iterator[str]:
    if (error := median(_errors_ms(result))) is not None:
        side = "below" if error < 0 else "above"
        yield f"Measured control round trips are a median {abs(error):.2f} ms {side} the model."
    if silent := sum(not row["rtt_ms"] for row in result["latency"]):
        yield f"{silent} of {len(result['latency'])} switches answered no echo."


def _recovery(faults: Sequence[Result]) -> Iterator[str]:
    if not faults:
        return
    which = "the fault" if len(faults) == 1 else f"the {len(faults)} faults"
    lost = [{s["switch"] for s in f["switches"] if s["new_master"] is None} for f in faults]
    if switches := len(set().union(*lost)):
        which = f"{sum(map(bool, lost))} of {which}" if len(faults) > 1 else which
        noun = "switch" if switches == 1 else "switches"
        yield f"{switches} {noun} never recovered from {which}."
    elif any(fault["switches"] for fault in faults):
        slowest = max(recovery_ms(fault) or 0 for fault in faults)
        yield f"Every switch recovered from {which}, the slowest in {slowest:.0f} ms."
    else:
        yield f"No switch lost its controller in {which}."


def _validation(result: Result) -> Iterator[str]:
    if found := result.get("validation"):
        static = found["routing"] == "static"
        what = "control paths answered" if static else "switches kept a master"
        model = "equation 7" if static else "equation 7, which never heals,"
        yield f"{found['measured']:.2%} of {what}; {model} predicts {found['equation_7']:.2%}."
        trials = counted(len(found["trials"]), "trial")
        yield f"{found['agreeing_trials']} of {trials} lost exactly what the model says."


def _unfinished(result: Result) -> Iterator[Doubt]:
    if not result["partial"]:
        return
    if result["error"] == "interrupted":
        cause = "The run was interrupted."
    elif result["error"]:
        cause = f"The run ended early: {result['error']}"
    else:
        cause = "The run was still going when this was saved, or was killed."
    yield Doubt("This result is partial.", cause)


def _disturbed(result: Result) -> Iterator[Doubt]:
    if busy := (result.get("instrument") or {}).get("busy"):
        yield Doubt(
            "The machine was too busy for these figures to be trusted.",
            f"While latency was measured, {'; '.join(busy)}.",
        )
    if stalled := [fault for fault in result["faults"] if fault["stall_ms"] > STALL_MS]:
        worst = max(stalled, key=lambda fault: fault["stall_ms"])
        yield Doubt(
            f"The machine stalled during {counted(len(stalled), 'fault')}.",
            f"Times may be too long: the longest pause was {worst['stall_ms']:.0f} ms, in "
            f"{fault_title(worst, site_names(result))}.",
        )


def _tiles(result: Result) -> Iterator[Tile]:
    placement = result["placement"]
    reliability = number(placement["metrics"]["reliability"], 4)
    yield Tile("Modelled reliability", reliability, "the paper's equation 7")
    if found := result.get("validation"):
        note = "95% interval {:.4f} to {:.4f}".format(*found["ci95"]) if found["ci95"] else ""
        yield Tile("Measured reliability", f"{found['measured']:.4f}", note)
    if ground := on_ground(result):
        measured = number(median(median(row["rtt_ms"]) for row in ground))
        predicted = number(median(row["predicted_rtt_ms"] for row in ground))
        yield Tile("Median round trip", f"{measured} ms", f"predicted {predicted} ms")
    if errors := _errors_ms(result):
        worst = f"worst switch {signed(max(errors, key=abs))}"
        yield Tile("Measured − predicted", f"{signed(median(errors))} ms", worst)
    moved = [s for f in result["faults"] for s in f["switches"] if s["failover_ms"] is not None]
    if moved:
        failover, floor = (median(s[key] for s in moved) for key in ("failover_ms", "floor_ms"))
        note = f"propagation {number(floor, 0)} ms"
        yield Tile("Median failover", f"{number(failover, 0)} ms", note)
