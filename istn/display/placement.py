"""A placement in words and tables, for the terminal."""

from __future__ import annotations

from collections import Counter
from statistics import mean

from istn.display.progress import solver_silenced
from istn.display.terminal import out, plain, table
from placement import Placement, Problem
from placement.builder import counted
from placement.gap import quick_optimum
from placement.metrics import FAILURES, objective_metric


def problem_line(problem: Problem) -> str:
    network, bound_ms = problem.network, problem.latency_bound_ms
    size = f"{counted(len(network.nodes), 'node')}, {counted(len(network.links), 'link')}"
    terms = [f"k = {problem.k}", f"m = {problem.m}", f"seed {problem.seed}"]
    if bound_ms is not None:
        terms.append(f"latency bound {bound_ms:g} ms")
    if problem.capacity is not None:
        terms.append(f"capacity {problem.capacity}")
    if problem.sat_longitude is not None:
        terms.append(f"satellite at {problem.sat_longitude:g}°")
    return plain(f"{network.name} ({size}): {', '.join(terms)}")


def optimum_gap(placement: Placement) -> str | None:
    """How far `placement` is from the optimum, or None if finding out would take over a second."""
    if placement.proven_optimal:
        return "This is the proven optimum."
    metric = objective_metric(placement.objective, placement.problem.m)
    own = getattr(placement.metrics, metric)
    if placement.objective_bound is not None:
        gap, limit = _gap(metric, own, placement.objective_bound)
        return (
            f"Not proven optimal within the time limit: at most {gap} the optimum (bound {limit})."
        )
    with solver_silenced():
        optimum = quick_optimum(placement.problem)
    if optimum is None:
        return None
    best = getattr(optimum.metrics, metric)
    if abs(own - best) < 1e-9:
        return "This is the proven optimum."
    gap, limit = _gap(metric, own, best)
    return f"This is {gap} the proven optimum of {limit}, which `--algorithm exact` finds."


def _gap(metric: str, own: float, best: float) -> tuple[str, str]:
    """The distance from `best`, and `best`, in words."""
    share = abs(own - best) / best if best else None
    if share is None:
        distance = f"{own:.2f} ms"
    else:
        distance = f"{share:.2%}" if share >= 1e-4 else "under 0.01%"
    if metric == "reliability":
        return f"{distance} below", f"{best:.5f}"
    return f"{distance} above", f"{best:.2f} ms"


def _ms(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def print_placement(placement: Placement) -> None:
    network, metrics = placement.network, placement.metrics
    out.print(problem_line(placement.problem), soft_wrap=True)
    if placement.solve_ms:
        how = f"{placement.algorithm} for {placement.objective} in {placement.solve_ms:.1f} ms"
        out.print(plain(f"Placed by {how}"))
    loads = Counter(placement.assignment.values())
    sites = [("gateway", network.node(w).label, w, "") for w in placement.gateways]
    sites += [
        ("controller", network.node(c).label, c, str(loads[c])) for c in placement.controllers
    ]
    columns = ["Role", "Site", ">Id", ">Switches"][: 4 if loads else 3]
    out.print("", table(columns, (site[: len(columns)] for site in sites)), sep="\n")

    latencies = [
        (title, _ms(average), _ms(getattr(metrics, f"{name}_latency_max_ms")))
        for name, title in (
            ("gateway", "switch to gateway"),
            ("controller", "switch to controller"),
            ("inter_controller", "between controllers"),
        )
        if (average := getattr(metrics, f"{name}_latency_avg_ms")) is not None
    ]
    if uplinks_ms := list(placement.uplink_delay_ms.values()):
        latencies.append(("gateway to satellite", _ms(mean(uplinks_ms)), _ms(max(uplinks_ms))))
    out.print("", table(["One-way latency", ">Average ms", ">Worst ms"], latencies), sep="\n")
    if placement.controllers:
        failures = [
            (
                kind,
                _ms(getattr(metrics, f"{kind}_failure_latency_max_ms")),
                getattr(metrics, f"{kind}_failure_stranded"),
            )
            for kind in FAILURES
        ]
        columns = ["After losing any one", ">Worst ms", ">Stranded switches"]
        out.print("", table(columns, failures), sep="\n")
        out.print(
            f"\nReliability {metrics.reliability:.5f}, load imbalance {metrics.load_imbalance}"
        )
