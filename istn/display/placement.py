"""A placement in words and tables, for the terminal."""

from __future__ import annotations

from collections import Counter

from istn.display.progress import solver_silenced
from istn.display.terminal import out, plain, table
from placement import Placement, Problem
from placement.metrics import FAILURES, objective_metric
from placement.model.statement import RESPONSE_TIME
from placement.optimum import quick_optimum
from placement.result import uplinks
from topologies.wording import counted

_OBJECTIVE_NAMES = {
    "reliability": "reliability",
    "controller_latency_avg_ms": "average latency to a controller",
    "controller_latency_max_ms": "worst latency to a controller",
    "gateway_latency_avg_ms": "average latency to a gateway",
    "response_time_avg_ms": "response time",
}


def problem_line(problem: Problem) -> str:
    network, bound_ms = problem.network, problem.latency_bound_ms
    size = f"{counted(len(network.nodes), 'node')}, {counted(len(network.links), 'link')}"
    terms = [f"k = {problem.k}", f"m = {problem.m}", f"seed {problem.seed}"]
    if bound_ms is not None:
        terms.append(f"latency bound {bound_ms:g} ms")
    if problem.capacity is not None:
        terms.append(f"capacity {problem.capacity}")
    if problem.load_per_s is not None:
        terms.append(f"load {problem.load_per_s:g}/s")
    if problem.controller_rate_per_s is not None:
        terms.append(f"controller rate {problem.controller_rate_per_s:g}/s")
    if problem.sat_longitude is not None:
        terms.append(f"satellite at {problem.sat_longitude:g}°")
    if problem.constellation is not None:
        terms.append(
            f"{problem.constellation.name} ({counted(len(problem.satellites), 'satellite')})"
        )
    return plain(f"{network.name} ({size}): {', '.join(terms)}")


def optimum_gap(placement: Placement) -> str | None:
    """How far `placement` is from the optimum, or None if finding out would take over a second."""
    if placement.proven_optimal:
        return _proven(placement.problem)
    metric = objective_metric(placement.objective, placement.problem.m)
    name = _OBJECTIVE_NAMES[metric]
    own = getattr(placement.metrics, metric)
    if own is None:  # A controller is saturated.
        return None
    if placement.objective_bound is not None:
        limit, gap = _gap(metric, own, placement.objective_bound)
        return (
            f"Not proven optimal within the time limit. No placement's {name} is better than "
            f"{limit}; this one is {gap}."
        )
    with solver_silenced():
        optimum = quick_optimum(placement.problem)
    if optimum is None:
        return None
    best = getattr(optimum.metrics, metric)
    if abs(own - best) < 1e-9:
        return _proven(placement.problem)
    limit, gap = _gap(metric, own, best)
    return f"The best possible {name} is {limit} (`--algorithm exact`); this one is {gap}."


def _proven(problem: Problem) -> str:
    """It names the objective, or a reader would take every figure shown for the best possible."""
    name = _OBJECTIVE_NAMES[objective_metric(problem.objective, problem.m)]
    if problem.counts_satellites:
        name += ", over ground switches and satellites together"
    return f"This is the proven optimum for {name}. Other figures were not optimised."


def _gap(metric: str, own: float, best: float) -> tuple[str, str]:
    """`best`, and the distance from it, in words."""
    share = abs(own - best) / best if best else None
    if share is None:
        distance = f"{own:.2f} ms"
    else:
        distance = f"{share:.2%}" if share >= 1e-4 else "under 0.01%"
    if metric == "reliability":
        return f"{best:.5f}", f"{distance} lower"
    return f"{best:.2f} ms", f"{distance} higher"


def _ms(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def print_placement(placement: Placement) -> None:
    network, metrics = placement.network, placement.metrics
    out.print(problem_line(placement.problem), soft_wrap=True)
    if placement.solve_ms:
        how = f"{placement.algorithm} for {placement.objective} in {placement.solve_ms:.1f} ms"
        out.print(plain(f"Placed by {how}"))
    loads = Counter(placement.assignment.values())
    aloft = Counter(placement.satellite_assignment.values())
    labels = {node.id: node.label for node in network.nodes}
    sites = [("gateway", labels[w], w, "", "") for w in placement.gateways]
    sites += [
        ("controller", labels.get(c, "in orbit"), c, str(loads[c]), str(aloft[c]))
        for c in placement.controllers
    ]
    columns = ["Role", "Site", ">Id", ">Switches", ">Satellites"][: 3 + bool(loads) + bool(aloft)]
    out.print("", table(columns, (site[: len(columns)] for site in sites)), sep="\n")

    latencies: list[tuple[str, ...]] = [
        (title, _ms(average), _ms(getattr(metrics, f"{name}_latency_max_ms")))
        for name, title in (
            ("gateway", "switch to gateway"),
            ("controller", "switch to controller"),
            ("inter_controller", "between controllers"),
            ("satellite", "satellite to nearest controller"),
        )
        if (average := getattr(metrics, f"{name}_latency_avg_ms")) is not None
    ]
    if placement.gateways:
        uplinks_ms = uplinks(placement).latencies("uplink").values()
        latencies.append(("gateway to satellite", *map(_ms, uplinks_ms)))
    out.print("", table(["One-way latency", ">Average ms", ">Worst ms"], latencies), sep="\n")
    if metrics.link_failure_stranded is not None:
        failures = [
            (
                kind,
                _ms(getattr(metrics, f"{kind}_failure_latency_max_ms")),
                getattr(metrics, f"{kind}_failure_stranded"),
            )
            for kind in FAILURES
        ]
        columns = ["After one failure of a", ">Worst latency ms", ">Stranded switches"]
        out.print("", table(columns, failures), sep="\n")
    if placement.controllers:
        out.print(
            f"\nReliability {metrics.reliability:.5f}, load imbalance {metrics.load_imbalance}"
        )
    if sentence := load_sentence(placement):
        out.print(plain(sentence), soft_wrap=True)
    if placement.problem.constellation is not None:
        out.print(plain(_coverage(placement)), soft_wrap=True)


def load_sentence(placement: Placement) -> str | None:
    response_ms = placement.metrics.response_time_avg_ms
    busiest = placement.metrics.controller_utilisation_max
    if busiest is None:
        return None if response_ms is None else f"Predicted mean response time {response_ms:.2f} ms"
    asked = f"the busiest controller gets {busiest:.1%} of the requests that it can serve"
    if response_ms is not None:
        return f"Predicted mean response time {response_ms:.2f} ms; {asked}."
    problem = placement.problem
    if (problem.load_per_s or 0) >= problem.m * (problem.controller_rate_per_s or 0):
        fix = " All the controllers together are too slow for this load; raise -m."
    else:
        fix = "" if placement.objective == RESPONSE_TIME else " Try --objective response-time."
    return f"Saturated: {asked}, so its queue grows until it drops requests.{fix}"


def percent(share: float) -> str:
    """Never rounded to all or to nothing."""
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"


def _coverage(placement: Placement) -> str:
    metrics, parts = placement.metrics, []
    if metrics.ground_coverage is not None and placement.problem.crosses_sky:
        parts.append(
            f"ground switches reach a master {percent(metrics.ground_coverage)} of the time"
        )
    if metrics.satellite_coverage is not None:
        share = percent(metrics.satellite_coverage)
        parts.insert(0, f"satellites reach a controller {share} of the time")
    for row, gateway in enumerate(placement.gateways):
        if (held := uplinks(placement)[row].coverage) < 1:
            name = placement.network.names[gateway]
            parts.append(f"{name} has a satellite {percent(held)} of the time")
    return (
        f"Over {placement.problem.span}: {'; '.join(parts) or 'gateways always have a satellite'}."
    )
