"""What the planner asks of a placement's model. Only here do GEO and a constellation differ."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Protocol

from emulation.plan.moments import on_least_delay_paths
from emulation.plan.motion import Phase, Rankings, Sky, StillSky
from emulation.plan.options import MotionOptions, Options
from emulation.plan.phases import plan_motion
from emulation.plan.plan import Path, Plan
from emulation.plan.standbys import Cost
from placement import Placement
from placement.model.paths import path_tables
from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Link, Network, Node
from topologies.orbits.constellation import Constellation

_UNREACHED_MS = 1e6


class SkyModel(Protocol):
    def preferences(self) -> tuple[Rankings, Cost]:
        """The rankings that may still change to spread a load, and the price of a change."""

    def sky(self, rankings: Rankings) -> Sky: ...

    def routed(self, plan: Plan) -> Plan:
        """The plan with its control paths."""

    def renewal_paths(self, plan: Plan) -> list[Path]:
        """The paths whose frames decide how often roles can be renewed."""


def sky_model(placement: Placement, options: Options) -> SkyModel:
    if (constellation := placement.problem.constellation) is None:
        return _Geo(placement, options)
    return _Orbits(placement, options, constellation)


class _Geo:
    """One satellite that stands still, or none if there is no gateway."""

    def __init__(self, placement: Placement, options: Options) -> None:
        if options.motion != MotionOptions():
            raise InputError(
                "a duration, a speed, a kind of handover and an assignment are for satellites that "
                "move; add --constellation, such as --constellation iridium, or leave them out"
            )
        self._placement, self._paths = placement, _Paths(placement)

    def preferences(self) -> tuple[Rankings, Cost]:
        aloft = [SATELLITE_ID] if self._placement.gateways else []
        ids = [*self._placement.network.index, *aloft]
        return {site: self._paths.ranking(site) for site in ids}, self._paths.price

    def sky(self, rankings: Rankings) -> Sky:
        uplink_ms, none = self._paths.uplink_ms, frozenset[int]()
        return StillSky(
            links=tuple((gateway, SATELLITE_ID) for gateway in uplink_ms),
            first_link=len(self._placement.network.links),
            phases=(Phase(0.0, none, none, none, tuple(uplink_ms.values())),),
        )

    def routed(self, plan: Plan) -> Plan:
        pairs = [*plan.control_pairs, *itertools.permutations(plan.controllers, 2)]
        return replace(
            plan,
            pinned={pair: self._paths.path(*pair) for pair in pairs},
            uplinks={gateway: self._paths.uplink(gateway) for gateway in plan.gateways},
        )

    def renewal_paths(self, plan: Plan) -> list[Path]:
        return [plan.pinned[pair] for pair in plan.control_pairs]


class _Orbits:
    def __init__(
        self, placement: Placement, options: Options, constellation: Constellation
    ) -> None:
        if not placement.gateways:
            raise InputError(
                "no controller can reach a satellite without a gateway; give -k 1 or more"
            )
        self._placement, self._options, self._constellation = placement, options, constellation

    def preferences(self) -> tuple[Rankings, Cost]:
        """Where control crosses a moving sky, standbys go by how often and how soon they answer."""
        placement = self._placement
        ids, reach = placement.network.index, placement.reach
        if reach is None or not placement.problem.crosses_sky:
            paths = _Paths(placement)
            return {site: paths.ranking(site) for site in ids}, paths.price

        def price(controller: str, site: str) -> float:
            delays = reach.ground[placement.controllers.index(controller), ids[site]]
            return float(delays.mean_ms) + (1 - delays.coverage) * _UNREACHED_MS

        def ranking(site: str) -> tuple[str, ...]:
            master = placement.assignment[site]
            return tuple(sorted(placement.controllers, key=lambda c: (c != master, price(c, site))))

        return {site: ranking(site) for site in ids}, price

    def sky(self, rankings: Rankings) -> Sky:
        return plan_motion(self._placement, self._constellation, self._options, rankings)

    def routed(self, plan: Plan) -> Plan:
        return on_least_delay_paths(plan)

    def renewal_paths(self, plan: Plan) -> list[Path]:
        """Motion needs the processors too, so renewals get half their usual share."""
        return [*plan.pinned.values()] * 2


def _with_satellite(placement: Placement) -> Network:
    """The network with the satellite as one more node, for paths that cross it."""
    network = placement.network
    uplinks = (
        Link(w, SATELLITE_ID, delay_ms, None, network.node(w).satellite_link_failure_probability)
        for w, delay_ms in placement.uplink_delay_ms.items()
    )
    nodes = (*network.nodes, Node(SATELLITE_ID, "Satellite"))
    return replace(network, nodes=nodes, links=(*network.links, *uplinks))


class _Paths:
    """The placement model's paths and preferences, extended to the satellite."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        crosses_sky = placement.problem.crosses_sky
        self._network = _with_satellite(placement) if crosses_sky else placement.network
        self._tables = path_tables(self._network)
        self.uplink_ms = placement.uplink_delay_ms

    def _gateway_for(self, controller: str) -> str:
        return min(self.uplink_ms, key=lambda gateway: self._via(controller, gateway))

    def _via(self, controller: str, gateway: str) -> tuple[float, float]:
        delay_ms, minus_reliability = self._cost(controller, gateway)
        failure = self._network.node(gateway).satellite_link_failure_probability or 0.0
        return delay_ms + self.uplink_ms[gateway], minus_reliability * (1 - failure)

    def _cost(self, controller: str, site: str) -> tuple[float, float]:
        """Delay and negated reliability, so that less is better in both."""
        if site not in self._network.index:
            return self._via(controller, self._gateway_for(controller))
        pair = self._network.index[controller], self._network.index[site]
        return float(self._tables.delay_ms[pair]), -float(self._tables.reliability[pair])

    def path(self, controller: str, site: str) -> Path:
        if site not in self._network.index:
            return (*self.path(controller, self._gateway_for(controller)), SATELLITE_ID)
        positions = self._tables.path(self._network.index[controller], self._network.index[site])
        return tuple(self._network.nodes[position].id for position in positions)

    def uplink(self, gateway: str) -> Path:
        """The path of equation 6: to the controller that the gateway reaches most reliably."""
        best = min(self._placement.controllers, key=lambda c: self._cost(c, gateway)[::-1])
        path = self.path(best, gateway)
        return path if SATELLITE_ID in path else (*path, SATELLITE_ID)

    def price(self, controller: str, site: str) -> float:
        """By the placement's own objective. Less is better."""
        return self._cost(controller, site)[self._placement.objective == "reliability"]

    def ranking(self, site: str) -> tuple[str, ...]:
        """The planned master, then the others in the order of the placement's own objective."""
        order = -1 if self._placement.objective == "reliability" else 1
        master = self._placement.assignment.get(site)

        def rank(controller: str) -> tuple[bool, tuple[float, ...]]:
            return controller != master, self._cost(controller, site)[::order]

        return tuple(sorted(self._placement.controllers, key=rank))
