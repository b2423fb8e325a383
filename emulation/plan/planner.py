"""From a placement to a plan. Needs neither root nor Mininet."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from emulation.plan.in_band import in_band_notes
from emulation.plan.moments import plan_at
from emulation.plan.options import MotionOptions, Options
from emulation.plan.phases import plan_motion
from emulation.plan.plan import Path, Plan, PlannedLink, Site, Timers
from emulation.plan.standbys import Rankings, within_capacity
from placement import Placement
from placement.model.paths import path_tables
from ryu_apps.config import HOST_PORT
from ryu_apps.mastership.election import MAX_RANKS
from topologies.errors import InputError
from topologies.geography import GEO_DELAY_MS
from topologies.network import SATELLITE_ID, Link, Network, Node
from topologies.orbits.constellation import Constellation

ALL_STANDBYS_UP_TO_NODES = 64
STANDBYS_ON_LARGE_NETWORKS = 2
_UNREACHED_MS = 1e6
_HEARTBEAT_FRAMES_PER_S, _RENEWAL_FRAMES_PER_S = 2500, 1500
"""What each may cost the wires. With the processes that they wake, that is a tenth of a core."""


def make_plan(placement: Placement, options: Options) -> Plan:
    if not placement.controllers:
        raise InputError("a testbed needs a controller; give -m 1 or more")
    standbys = options.standbys
    if standbys is None:
        small = len(placement.network.nodes) <= ALL_STANDBYS_UP_TO_NODES
        standbys = MAX_RANKS if small else STANDBYS_ON_LARGE_NETWORKS
    ranks = min(1 + standbys, MAX_RANKS)
    if (constellation := placement.problem.constellation) is not None:
        return _moving_plan(placement, constellation, options, ranks)
    if options.motion != MotionOptions():
        raise InputError(
            "a duration, a speed, a kind of handover and an assignment are for satellites that "
            "move; add --constellation, such as --constellation iridium, or leave them out"
        )
    model = _Model(placement)
    ids = [*placement.network.index, *([SATELLITE_ID] if placement.gateways else [])]
    best = {id_: model.ranking(id_) for id_ in ids}
    rankings, notes = within_capacity(placement, options, best, model.price)
    sites = _sites(placement.network, {id_: rankings[id_][:ranks] for id_ in ids})
    to_switches = {(c, s.id): model.path(c, s.id) for s in sites.values() for c in s.ranking}
    to_peers = {
        pair: model.path(*pair) for pair in itertools.permutations(placement.controllers, 2)
    }
    uplinks = {(gateway, SATELLITE_ID): ms for gateway, ms in model.uplink_ms.items()}
    links = _links(placement.network, uplinks, options.bandwidth_mbps)
    plan = Plan(
        network=placement.network,
        options=options,
        timers=_timers(to_switches.values(), to_peers.values(), len(links), options.time_scale),
        sites=sites,
        links=links,
        gateways=tuple(placement.gateways),
        controllers=tuple(placement.controllers),
        terminal_delay_ms=GEO_DELAY_MS,
        seed=placement.seed,
        pinned=to_switches | to_peers,
        uplinks={gateway: model.uplink(gateway) for gateway in placement.gateways},
    )
    return replace(plan, notes=(*notes, *in_band_notes(plan)))


def _moving_plan(
    placement: Placement, constellation: Constellation, options: Options, ranks: int
) -> Plan:
    """The plan of the first moment."""
    if not placement.gateways:
        raise InputError("no controller can reach a satellite without a gateway; give -k 1 or more")
    ground, notes = _ground_rankings(placement, options)
    rankings = {s: order[:ranks] for s, order in {**ground, **placement.satellite_ranking}.items()}
    motion = plan_motion(placement, constellation, options, rankings)
    sky = dict.fromkeys(motion.contacts.links, 0.0)
    unplaced = Plan(
        network=placement.network,
        options=options,
        timers=_timers((), (), 0, options.time_scale),
        sites=_sites(placement.network, rankings),
        links=_links(placement.network, sky, options.bandwidth_mbps),
        gateways=tuple(placement.gateways),
        controllers=tuple(placement.controllers),
        terminal_delay_ms=0.0,
        pinned={},
        uplinks={},
        motion=motion,
    )
    plan = plan_at(unplaced, motion.start_s)
    to_peers = [path for (_, site), path in plan.pinned.items() if site in plan.controllers]
    up = len(plan.links) - len(plan.off)
    # Motion needs the processors too, so renewals get half their usual share.
    timers = _timers([*plan.pinned.values()] * 2, to_peers, up, options.time_scale)
    # When their path grows, heartbeats pause. That must not pass for a controller's death.
    timers = replace(timers, heartbeat_s=max(timers.heartbeat_s, motion.heartbeat_jump_ms / 1000))
    return replace(plan, timers=timers, notes=(*notes, *in_band_notes(plan)))


def _ground_rankings(placement: Placement, options: Options) -> tuple[Rankings, list[str]]:
    """Where control crosses a moving sky, standbys go by how often and how soon they answer."""
    ids, reach = placement.network.index, placement.reach
    if reach is None or not placement.problem.crosses_sky:
        model = _Model(placement)
        return within_capacity(placement, options, {s: model.ranking(s) for s in ids}, model.price)

    def price(controller: str, site: str) -> float:
        tally = reach.ground[placement.controllers.index(controller), ids[site]]
        return float(tally.mean_ms) + (1 - tally.coverage) * _UNREACHED_MS

    def ranking(site: str) -> tuple[str, ...]:
        master = placement.assignment[site]
        return tuple(sorted(placement.controllers, key=lambda c: (c != master, price(c, site))))

    return within_capacity(placement, options, {site: ranking(site) for site in ids}, price)


def _sites(network: Network, rankings: Mapping[str, tuple[str, ...]]) -> dict[str, Site]:
    labels = {node.id: node.label for node in network.nodes} | {SATELLITE_ID: "Satellite"}
    # A node called s7 stays s7. Otherwise that name would mean two switches.
    own = {id_: int(id_[1:]) for id_ in rankings if re.fullmatch(r"s[1-9][0-9]{0,3}", id_)}
    taken = set(own.values())
    free = (number for number in itertools.count(1) if number not in taken)
    return {
        id_: Site(id_, labels.get(id_, id_), own.get(id_) or next(free), ranking)
        for id_, ranking in rankings.items()
    }


def _with_satellite(placement: Placement) -> Network:
    """The network with the satellite as one more node, for paths that cross it."""
    network = placement.network
    uplinks = (
        Link(w, SATELLITE_ID, delay_ms, None, network.node(w).satellite_link_failure_probability)
        for w, delay_ms in placement.uplink_delay_ms.items()
    )
    nodes = (*network.nodes, Node(SATELLITE_ID, "Satellite"))
    return replace(network, nodes=nodes, links=(*network.links, *uplinks))


class _Model:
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
        return tuple(
            sorted(
                self._placement.controllers,
                key=lambda controller: (
                    controller != master,
                    self._cost(controller, site)[::order],
                ),
            )
        )


def _links(
    network: Network, sky_ms: Mapping[tuple[str, str], float], default_mbps: float | None
) -> tuple[PlannedLink, ...]:
    wanted = [(link.a, link.b, link.delay_ms, link.bandwidth_mbps) for link in network.links]
    wanted += [(a, b, delay_ms, None) for (a, b), delay_ms in sky_ms.items()]
    ports: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(HOST_PORT + 1))
    return tuple(
        PlannedLink(number, a, b, next(ports[a]), next(ports[b]), delay_ms, mbps or default_mbps)
        for number, (a, b, delay_ms, mbps) in enumerate(wanted)
    )


def _timers(
    to_switches: Iterable[Path], to_peers: Iterable[Path], link_count: int, scale: float
) -> Timers:
    """Fast on small networks; on large ones, slow enough to keep the idle load level."""
    heartbeat_frames = sum(len(path) - 1 for path in to_peers)
    renewal_frames = sum(3 * (len(path) - 1) for path in to_switches)  # Request, reply, TCP's ACK.
    renewal_s = max(scale, renewal_frames * scale / _RENEWAL_FRAMES_PER_S)
    # Rerouting takes longer as routers multiply, and should not pass for a controller's death.
    heartbeat_s = max(0.02, heartbeat_frames / _HEARTBEAT_FRAMES_PER_S, (link_count - 50) / 1000)
    # FRR's sub-second hellos come with a dead interval of 1 s, which cannot be stretched.
    hello_s = (0.25 if link_count <= 100 else link_count // 100) * scale
    return Timers(
        heartbeat_s=heartbeat_s * scale,
        renewal_s=renewal_s,
        bfd_s=max(0.5, link_count / 150) * scale,
        ospf_hello_s=hello_s if hello_s <= 0.25 else math.ceil(hello_s),
        spf_hold_s=max(0.02, (link_count / 300) ** 2),
        patience_s=(20 + link_count / 5) * scale + 6 * renewal_s,
    )
