"""The map, and what the model says of the placement."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from emulation.results import Latency
from istn.display.placement import percent
from istn.report.blocks import (
    Block,
    Detail,
    Facts,
    Figure,
    Section,
    Tile,
    known_facts,
    milliseconds,
)
from istn.report.maps.network import network_map
from istn.report.maps.projection import is_geographic
from istn.results.types import Run
from istn.words import number
from placement.stored import StoredPlacement

_RELIABILITY = "the share of control paths that work, by the model"
_SETTINGS = {"routing": "{} routing", "framework": "controllers on {}"}
_DELAYERS = {"netem": "the kernel", "userspace": "our own process"}


def tiles(run: Run) -> Iterator[Tile]:
    reliability = number(run.placement.metrics.reliability, 4)
    yield Tile("Modelled reliability", reliability, "the paper's equation 7")


def chosen_sites(run: Run) -> tuple[str, str]:
    """The controllers' names, and the gateways'."""
    names, placement = run.names, run.placement
    controllers, gateways = (
        "; ".join(names.get(site, site) for site in sites)
        for sites in (placement.controllers, placement.gateways)
    )
    return controllers, gateways


def blocks(run: Run) -> Iterator[Block]:
    placement, (controllers, gateways) = run.placement, chosen_sites(run)
    how = "as given" if placement.algorithm == "given" else f"by {placement.algorithm}"
    yield map_figure(placement, run.latency)
    yield f"{placement.topology.name}, placed {how} with seed {placement.seed}."
    yield known_facts(
        ("Controllers", controllers),
        ("Gateways", gateways),
        ("Reliability", f"{number(placement.metrics.reliability, 4)}, {_RELIABILITY}"),
    )
    if run.optimum_gap:
        yield run.optimum_gap.replace("`", "")
    if run.ready_s is not None:
        yield _start(run.ready_s, run.environment)
    yield Detail(_more(run))


def _start(ready_s: float, environment: Mapping[str, object]) -> str:
    settings = [
        words.format(environment[key]) for key, words in _SETTINGS.items() if key in environment
    ]
    if delayer := _DELAYERS.get(str(environment.get("delay"))):
        settings.append(f"link delays made by {delayer}")
    return f"Ready in {ready_s:.1f} s: {', '.join(settings)}."


def _more(run: Run) -> Iterator[Block]:
    yield facts(run)
    yield from run.placement.notices
    if changes := run.placement.topology.changes:
        yield Section("Changes made while loading the network", changes, folded=True)


def map_figure(placement: StoredPlacement, latency: Sequence[Latency] = ()) -> Figure:
    words = []
    if placement.controllers:
        which = "those on the ground" if placement.constellation else "the switches"
        words.append(
            f"Each switch has the colour and shape of its controller; the key counts {which}."
        )
    if placement.constellation:
        words.append("One symbol stands for all the satellites.")
    elif placement.gateways:
        words.append("The satellite is not drawn to scale.")
    if is_geographic(placement.topology):
        words.append("Sites that would hide each other are moved apart. Coastlines: Natural Earth.")
    else:
        words.append("The sites have no positions, so this is a schematic.")
    draw = partial(network_map, placement, latency=latency)
    return Figure("map", draw, " ".join(words), wide=True)


def _latency(average_ms: float | None, worst_ms: float | None) -> str | None:
    if average_ms is None:
        return None
    return f"average {milliseconds(average_ms)}, worst {milliseconds(worst_ms)}"


def facts(run: Run) -> Facts:
    placement, metrics = run.placement, run.placement.metrics
    to_controller = _latency(metrics.controller_latency_avg_ms, metrics.controller_latency_max_ms)
    to_gateway = _latency(metrics.gateway_latency_avg_ms, metrics.gateway_latency_max_ms)
    return known_facts(
        ("To a controller, one way", to_controller),
        ("To a gateway, one way", to_gateway),
        ("Bound on the gateway average", milliseconds(placement.latency_bound_ms)),
        *(_sky_facts(run) if placement.constellation else ()),
    )


def _sky_facts(run: Run) -> Iterator[tuple[str, object]]:
    placement, metrics, names = run.placement, run.placement.metrics, run.names
    planned = Counter(placement.satellite_assignment.values()).most_common()
    yield "Satellites' planned masters", "; ".join(f"{names.get(c, c)} ({n})" for c, n in planned)
    latency = _latency(metrics.satellite_latency_avg_ms, metrics.satellite_latency_max_ms)
    yield "Satellite to nearest controller", latency and f"{latency}, one way"
    if metrics.satellite_coverage is not None:
        yield "Satellites reach a controller", f"{percent(metrics.satellite_coverage)} of the time"
    crosses_sky = placement.topology.islands or not all(map(run.on_ground, placement.controllers))
    if crosses_sky and metrics.ground_coverage is not None:
        yield "Ground switches reach theirs", f"{percent(metrics.ground_coverage)} of the time"
    yield "Modelled over", placement.constellation and placement.constellation.span()
