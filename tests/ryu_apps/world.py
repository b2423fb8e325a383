"""Controllers' pure machines on a simulated network, against switches that follow OpenFlow 1.3.

Events happen at exact times, so a race is decided by propagation and by the controllers' phases.
"""

import heapq
import itertools
import math
import random

import networkx as nx

from ryu_apps.config import Config, LinkConfig, SwitchConfig
from ryu_apps.election import NO_GENERATION, Role
from ryu_apps.membership import Membership
from ryu_apps.peers import URGENT_COPIES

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
    """Does what the coordinator does."""

    def __init__(self, world, config):
        self.world, self.site = world, config.site
        self.membership = Membership(config, 1, lambda peer: bool(world.route(self.site, peer)))
        self.trackers = {switch: self.membership.new_tracker(switch) for switch in config.switches}
        self.ports_down, self.running, self.wakes = set(), True, 0

    def look(self, wake=None):
        if not self.running or wake not in (None, self.wakes):
            return
        world, membership = self.world, self.membership
        membership.links.down(frozenset(self.ports_down), world.now)
        turn = membership.turn(world.now)
        for peer, beat in turn.beats.items():
            for copy in range(1 + URGENT_COPIES * (peer in turn.urgent_for)):
                world.datagram(self.site, peer, world.controllers[peer].hear, self.site, beat, copy)
        suspected = membership.detector.suspected
        for switch in self.trackers:
            self.step(switch)
        claims_at = [t.orphaned_at(suspected) for t in self.trackers.values()] if suspected else []
        self.wakes += 1
        next_at = min([membership.next_turn, *(at for at in claims_at if at > world.now)])
        world.at(next_at, self.look, self.wakes)

    def hear(self, peer, beat, urgent):
        self.membership.heard(peer, beat, self.world.now)
        if urgent:
            self.look()

    def peer_closed(self, peer):
        self.membership.closed(peer, self.world.now)
        self.look()

    def step(self, switch):
        world = self.world
        if request := self.trackers[switch].step(world.now, self.membership.detector.suspected):
            world.segment(self.site, switch, world.switch_receives, switch, self.site, request)

    def told(self, switch, method, *arguments):
        if self.running:
            now = [self.world.now] * (method == "answered")
            getattr(self.trackers[switch], method)(*arguments, *now)
            self.step(switch)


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
        links = [LinkConfig(a, 0, b, 0, ms) for a, b, ms in self.graph.edges(data="weight")]
        self.controllers = {
            c: Controller(self, config_for(c, self.rankings, links)) for c in chosen
        }
        self.stored, self.roles, self.masters, self.changes = {}, {}, {}, []
        for controller in self.controllers.values():
            self.at(self.now + rng.random() * HEARTBEAT_S, controller.look)
        self.run(0.5 + rng.random() * HEARTBEAT_S)
        assert self.masters == {site: ranking[0] for site, ranking in self.rankings.items()}
        self.changes.clear()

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
        def tell(controller, *news):
            self.segment(switch, controller, self.controllers[controller].told, switch, *news)

        if request.role is not Role.NOCHANGE:
            if request.generation < self.stored.get(switch, -math.inf):
                return tell(site, "refused")
            self.stored[switch], self.roles[switch, site] = request.generation, request.role
            if request.role is Role.MASTER and (old := self.masters.get(switch)) != site:
                self.masters[switch] = site
                self.changes.append((switch, site, self.now))
                if old:
                    self.roles[switch, old] = Role.SLAVE
                    tell(old, "demoted", request.generation)
        role = self.roles.get((switch, site), Role.EQUAL)
        tell(site, "answered", role, self.stored.get(switch, NO_GENERATION))

    # Faults

    def lose(self, link, share):
        self.graph.edges[link]["loss"] = share

    def cut(self, links, healed_after_s, silent_site=None):
        """Unlike a blackhole, a cut is seen by the switches at its ends."""
        for link in links:
            self.lose(link, 1)
        for link, controller in itertools.product(links, self.controllers.values()):
            for end in set(link) - {silent_site}:
                self.segment(
                    end, controller.site, controller.ports_down.add, self.links.index(link)
                )
        self.at(self.now + healed_after_s, self.reroute, links)

    def freeze(self, site):
        self.controllers[site].running = False

    def crash(self, site):
        self.freeze(site)
        for peer in self.controllers.keys() - {site}:
            self.segment(site, peer, self.controllers[peer].peer_closed, site)

    def power_off(self, site, healed_after_s):
        self.freeze(site)
        self.cut([link for link in self.links if site in link], healed_after_s, site)
