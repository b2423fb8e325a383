"""Controllers' coordinators on a simulated network, against switches that follow OpenFlow 1.3.

Events happen at exact times, so a race is decided by propagation and by the controllers' phases.
"""

import heapq
import itertools
import math
import random

import networkx as nx

from ryu_apps.config import Config, LinkConfig, SwitchConfig
from ryu_apps.coordinator import Coordinator
from ryu_apps.mastership.election import NO_GENERATION, Role
from ryu_apps.mastership.peer_sockets import URGENT_COPIES

HEARTBEAT_S, RETRANSMIT_S = 0.02, 0.2


def config_for(site, rankings, links, renewal_s=1.0):
    return Config(
        site=site,
        controllers={controller: "" for ranking in rankings.values() for controller in ranking},
        switches={id_: SwitchConfig(id_, "", "", "", ranking) for id_, ranking in rankings.items()},
        links=links,
        heartbeat_s=HEARTBEAT_S,
        renewal_s=renewal_s,
        forwarding="proactive",
        apps=[],
        framework="os-ken",
        trace_file="",
    )


class Controller:
    """A real coordinator. This stands in for its sockets and its loop, and keeps its events."""

    incarnation = 1

    def __init__(self, world, config):
        self.world, self.site = world, config.site
        self.running, self.wakes, self.queued, self.events = True, 0, [], []
        self.notes = []
        self.coordinator = Coordinator(config, switches=self, peers=self, log=self)

    def start(self):
        for switch in self.world.rankings:
            self.coordinator.connected(switch, self.world.now)
        self.look()

    def look(self, wake=None):
        if self.running and wake in (None, self.wakes):
            self.wakes += 1
            self.world.at(self.coordinator.look_at_peers(self.world.now), self.look, self.wakes)

    def tell(self, method, *arguments):
        if self.running:
            getattr(self.coordinator, method)(*arguments, self.world.now)
            self.look()

    def hear(self, peer, beat, urgent):
        self.queued.append((peer, self.world.now, beat))
        if urgent:
            self.coordinator.look_now()
            self.look()

    # What the coordinator calls

    def request_role(self, switch, request):
        world = self.world
        world.segment(self.site, switch, world.switch_receives, switch, self.site, request)

    def has_route(self, peer):
        return bool(self.world.route(self.site, peer))

    def send(self, beats, urgent_for):
        world = self.world
        for peer, beat in beats.items():
            for copy in range(1 + URGENT_COPIES * (peer in urgent_for)):
                world.datagram(self.site, peer, world.controllers[peer].hear, self.site, beat, copy)

    def heartbeats(self):
        queued, self.queued = self.queued, []
        return [(peer, self.world.now - came_at, beat) for peer, came_at, beat in queued]

    def add(self, event, now, **details):
        self.events.append((event, details.get("switch") or details.get("peer")))

    def note(self, event, now, **details):
        self.notes.append((event, now, details))

    def _not_simulated(self, *_):
        """Flow tables, and the connections by which a crash is seen."""

    adopt = release = reroute = watch = _not_simulated


class World:
    """A ring with chords, in which the far sites are tens of milliseconds apart."""

    def __init__(self, seed, sites=8, controllers=3):
        self.rng = rng = random.Random(seed)
        self.graph = nx.relabel_nodes(nx.cycle_graph(sites), str)
        self.graph.add_edges_from(rng.sample(list(self.graph), 2) for _ in range(2))
        self.links = list(self.graph.edges)
        for link in self.links:
            self.graph.edges[link].update(weight=rng.uniform(0.5, 15), loss=0.0)
        self.now, self._queue, self._order, self._streams = 1.0, [], itertools.count(), {}
        self.reroute([])
        chosen = rng.sample(list(self.graph), controllers)
        # Any order at all, since a ranking by reliability may put a far controller first.
        self.rankings = {site: rng.sample(chosen, controllers) for site in self.graph}
        links = [
            LinkConfig(a, number, b, number, ms)
            for number, (a, b, ms) in enumerate(self.graph.edges(data="weight"))
        ]
        self.controllers = {
            c: Controller(self, config_for(c, self.rankings, links)) for c in chosen
        }
        self.stored, self.roles, self.masters, self.changes = {}, {}, {}, []
        for controller in self.controllers.values():
            self.at(self.now + rng.random() * HEARTBEAT_S, controller.start)
        self.run(0.5 + rng.random() * HEARTBEAT_S)
        assert self.masters == {site: ranking[0] for site, ranking in self.rankings.items()}
        self.changes.clear()
        for controller in self.controllers.values():
            controller.events.clear()
            controller.notes.clear()

    def at(self, moment, function, *arguments):
        heapq.heappush(self._queue, (max(moment, self.now), next(self._order), function, arguments))

    def run(self, seconds):
        end = self.now + seconds
        while self._queue and self._queue[0][0] <= end:
            self.now, _, function, arguments = heapq.heappop(self._queue)
            function(*arguments)
        self.now = end

    # The network

    def reroute(self, without):
        usable = nx.restricted_view(self.graph, [], without)
        self._routes = dict(nx.all_pairs_dijkstra_path(usable))

    def route(self, a, b):
        return self._routes[a].get(b)

    def delay_s(self, a, b):
        return nx.path_weight(self.graph, self.route(a, b), "weight") / 1000

    def crosses(self, a, b, link):
        return set(link) in map(set, itertools.pairwise(self.route(a, b)))

    def _carry(self, path, arrive, lose):
        if path is None:
            lose()
        elif len(path) == 1:
            arrive()
        elif self.rng.random() < (link := self.graph.edges[path[0], path[1]])["loss"]:
            lose()
        else:
            self.at(self.now + link["weight"] / 1000, self._carry, path[1:], arrive, lose)

    def datagram(self, a, b, function, *arguments):
        self._carry(self.route(a, b), lambda: function(*arguments), lambda: None)

    def segment(self, a, b, function, *arguments):
        """TCP: sent again until it arrives, and handed over in order."""
        waiting, entry = self._streams.setdefault((a, b), []), [False, function, arguments]
        waiting.append(entry)

        def arrive():
            entry[0] = True
            while waiting and waiting[0][0]:
                _, function, arguments = waiting.pop(0)
                function(*arguments)

        def send():
            self._carry(self.route(a, b), arrive, lambda: self.at(self.now + RETRANSMIT_S, send))

        self.at(self.now, send)

    def switch_receives(self, switch, site, request):
        def tell(controller, method, *news):
            receive = self.controllers[controller].tell
            self.segment(switch, controller, receive, method, switch, *news)

        if request.role is not Role.NOCHANGE:
            if request.generation < self.stored.get(switch, -math.inf):
                return tell(site, "role_refused")
            self.stored[switch], self.roles[switch, site] = request.generation, request.role
            if request.role is Role.MASTER and (old := self.masters.get(switch)) != site:
                self.masters[switch] = site
                self.changes.append((switch, site, self.now))
                if old:
                    self.roles[switch, old] = Role.SLAVE
                    tell(old, "demoted", request.generation)
        role = self.roles.get((switch, site), Role.EQUAL)
        tell(site, "role_replied", role, self.stored.get(switch, NO_GENERATION))

    # Faults

    def lose(self, link, share):
        self.graph.edges[link]["loss"] = share

    def cut(self, links, healed_after_s, silent_site=None):
        """Unlike a blackhole, a cut is seen by the switches at its ends."""
        for link in links:
            self.lose(link, 1)
        for link, controller in itertools.product(links, self.controllers.values()):
            for end in set(link) - {silent_site}:
                live = {self.links.index(link): False}
                self.segment(end, controller.site, controller.tell, "ports_changed", end, live)
        self.at(self.now + healed_after_s, self.reroute, links)

    def freeze(self, site):
        self.controllers[site].running = False

    def crash(self, site):
        self.freeze(site)
        for peer in self.controllers.keys() - {site}:
            self.segment(site, peer, self.controllers[peer].tell, "peer_died", site)

    def power_off(self, site, healed_after_s):
        self.freeze(site)
        self.cut([link for link in self.links if site in link], healed_after_s, site)
