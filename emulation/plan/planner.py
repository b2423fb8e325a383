"""From a placement to a plan. Needs neither root nor Mininet."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from emulation.plan.motion import Sky
from emulation.plan.options import Options
from emulation.plan.plan import Path, Plan, PlannedLink, Site, Timers, site_numbers
from emulation.plan.sky_models import sky_model
from emulation.plan.standbys import within_capacity
from placement import Placement
from ryu_apps.config import HOST_PORT
from ryu_apps.mastership.election import LAPSE_READS, MAX_RANKS
from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Network

ALL_STANDBYS_UP_TO_NODES = 64
STANDBYS_ON_LARGE_NETWORKS = 2
_HEARTBEAT_FRAMES_PER_S, _RENEWAL_FRAMES_PER_S = 2500, 1500
"""What each may cost the wires. With the processes that they wake, that is a tenth of a core."""


def make_plan(placement: Placement, options: Options) -> Plan:
    """The plan of the first moment."""
    if not placement.controllers:
        raise InputError("a testbed needs a controller; give -m 1 or more")
    options = options.settled(placement.problem)
    standbys = options.standbys
    if standbys is None:
        small = len(placement.network.nodes) <= ALL_STANDBYS_UP_TO_NODES
        standbys = MAX_RANKS if small else STANDBYS_ON_LARGE_NETWORKS
    ranks = min(1 + standbys, MAX_RANKS)
    model = sky_model(placement, options)
    best, notes = within_capacity(placement, options, *model.preferences())
    orders = {**best, **placement.satellite_ranking}
    rankings = {site: order[:ranks] for site, order in orders.items()}
    sky = model.sky(rankings)
    unrouted = Plan(
        network=placement.network,
        options=options,
        timers=_timers((), (), 0, options),
        sites=_sites(placement.network, rankings),
        links=_links(placement.network, sky, options.bandwidth_mbps),
        gateways=tuple(placement.gateways),
        controllers=tuple(placement.controllers),
        sky=sky,
        phase=sky.phases[0],
        seed=placement.seed,
    )
    plan = model.routed(unrouted)
    to_peers = [path for (_, site), path in plan.pinned.items() if site in plan.controllers]
    up = len(plan.links) - len(plan.off)
    timers = _timers(model.renewal_paths(plan), to_peers, up, options)
    timers, of_heartbeat = _with_heartbeat(timers, sky, options)
    return replace(
        plan,
        timers=timers,
        notes=(*notes, *of_heartbeat, *_timer_notes(timers, options), *_in_band_notes(plan)),
    )


def _sites(network: Network, rankings: Mapping[str, tuple[str, ...]]) -> dict[str, Site]:
    labels = {node.id: node.label for node in network.nodes} | {SATELLITE_ID: "Satellite"}
    return {
        id_: Site(id_, labels.get(id_, id_), number, rankings[id_])
        for id_, number in site_numbers(rankings).items()
    }


def _links(network: Network, sky: Sky, default_mbps: float | None) -> tuple[PlannedLink, ...]:
    """With the delays of the first moment."""
    wanted = [(k.a, k.b, k.delay_ms, k.bandwidth_mbps, k.delay_ms) for k in network.links]
    aloft = zip(sky.links, sky.delays_ms(sky.start_s).tolist(), sky.phases[0].costs_ms, strict=True)
    wanted += [(a, b, delay_ms, None, cost_ms) for (a, b), delay_ms, cost_ms in aloft]
    ports: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(HOST_PORT + 1))
    return tuple(
        PlannedLink(n, a, b, next(ports[a]), next(ports[b]), ms, mbps or default_mbps, cost_ms)
        for n, (a, b, ms, mbps, cost_ms) in enumerate(wanted)
    )


def _timers(
    to_switches: Iterable[Path], to_peers: Iterable[Path], link_count: int, options: Options
) -> Timers:
    """The same for all networks that are small, or run slowly enough.

    On the others they are slow enough to keep the machine's idle load level.
    """
    scale, headroom = options.time_scale, options.headroom
    heartbeat_frames = sum(len(path) - 1 for path in to_peers) / headroom
    # A request, a reply and TCP's ACK.
    renewal_frames = sum(3 * (len(path) - 1) for path in to_switches) / headroom
    renewal_s = max(scale, renewal_frames * scale / _RENEWAL_FRAMES_PER_S)
    # Rerouting takes longer as routers multiply, and should not pass for a controller's death.
    rerouting_s = (link_count - 50) / 1000 / headroom
    heartbeat_s = max(0.02, heartbeat_frames / _HEARTBEAT_FRAMES_PER_S, rerouting_s)
    # FRR's sub-second hellos come with a dead interval of 1 s, which cannot be stretched.
    links = link_count / headroom
    hello_s = (0.25 if links <= 100 else links // 100) * scale
    return Timers(
        heartbeat_s=heartbeat_s * scale,
        missed_heartbeats=int(options.missed_heartbeats),
        renewal_s=renewal_s,
        bfd_s=max(0.5, links / 150) * scale,
        ospf_hello_s=hello_s if hello_s <= 0.25 else math.ceil(hello_s),
        spf_hold_s=max(0.02, (link_count / 300) ** 2 / headroom),
        patience_s=(20 + links / 5) * scale + 6 * renewal_s,
    )


def _with_heartbeat(timers: Timers, sky: Sky, options: Options) -> tuple[Timers, list[str]]:
    """When their path grows, heartbeats pause. That must not pass for a controller's death."""
    jump_ms, chosen_ms = sky.heartbeat_jump_ms, options.heartbeat_ms
    if chosen_ms is None:
        return replace(timers, heartbeat_s=max(timers.heartbeat_s, jump_ms / 1000)), []
    note = (
        f"As satellites move, the path between two controllers grows by up to {jump_ms:.0f} ms at "
        f"once. With --heartbeat {chosen_ms:g}, that pause may be taken for a failure."
    )
    at_risk = jump_ms > (timers.missed_heartbeats - 1) * chosen_ms
    return replace(timers, heartbeat_s=chosen_ms / 1000), [note] * at_risk


def _timer_notes(timers: Timers, options: Options) -> Iterator[str]:
    timeout_s = timers.heartbeat_s * timers.missed_heartbeats
    if timeout_s > (lapse_s := LAPSE_READS * timers.renewal_s):
        yield (
            f"The heartbeats' timeout of {timeout_s:.3g} s may never be reached. A standby also "
            f"takes over from a master that has not renewed its role for about {lapse_s:.0f} s."
        )
    if options.pcap and options.factor > 1:
        yield f"The captures go by the machine's clock: divide their times by {options.factor}."


def _in_band_notes(plan: Plan) -> list[str]:
    """Raise if control in band makes no sense here. Otherwise say where it does not apply."""
    if not plan.options.in_band:
        return []
    unlimited = sum(link.bandwidth_mbps is None for link in plan.links)
    if unlimited == len(plan.links):
        raise InputError(
            f"--control-plane {plan.options.control_plane} shares each link's bandwidth between "
            f"control and data, and no link of {plan.network.name} has one; add --bandwidth 10, "
            "or another number of Mbit/s"
        )
    if not unlimited:
        return []
    return [
        f"{unlimited} of {len(plan.links)} links have no limit on their bandwidth, so control "
        "never waits for data there. --bandwidth gives them one."
    ]
