"""Static routing: the model's own paths, pinned in both directions, which never heal."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable

from emulation.network.daemons.routing import Routing
from emulation.network.netlink import MAIN_TABLE
from emulation.network.nodes import SiteSwitch
from emulation.plan.plan import Path, Plan, PlannedLink
from emulation.sandbox.processes import Logs
from topologies.network import SATELLITE_ID


def _table_of(source: str) -> int:
    return int.from_bytes(bytes(map(int, source.split(".")[1:])), "big")


def rule_for(source: str) -> str:
    return f"rule add from {source} table {_table_of(source)} priority 100"


class Pins:
    """Packets to a controller go up its tree, and those from it down, by a table of its own.

    Routes by destination alone could take the two directions over different, equally short paths.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.routes: dict[tuple[str, str], set[tuple[str, int]]] = defaultdict(set)
        """By a site and the next one, each destination that goes that way, with its table."""
        self.sources: dict[str, set[str]] = defaultdict(set)
        """By site, the addresses that have a table there."""
        for (controller, site_id), path in plan.pinned.items():
            site = plan.sites[site_id]
            self._pin_from(plan.sites[controller].controller_address, path, site.address)
            if site_id in plan.controllers:
                self._pin_from(
                    plan.sites[controller].controller_address, path, site.controller_address
                )
            self._pin_back(path)
        for gateway, path in plan.uplinks.items():
            controller_address = plan.sites[path[0]].controller_address
            uplink_address = plan.uplink_end(gateway)
            self._pin_from(controller_address, path, uplink_address)
            if path[-1] == SATELLITE_ID:
                self._pin_from(uplink_address, (SATELLITE_ID, gateway), controller_address)
            self._pin_back(path[: path.index(gateway) + 1])

    def _pin_from(self, source: str, path: Path, destination: str) -> None:
        table = _table_of(source)
        for here, there in itertools.pairwise(path):
            self.sources[here].add(source)
            self.routes[here, there].add((destination, table))

    def _pin_back(self, path: Path) -> None:
        for there, here in itertools.pairwise(path):
            self.routes[here, there].add((self._plan.sites[path[0]].controller_address, MAIN_TABLE))


class StaticRouting(Routing):
    def __init__(self, plan: Plan, nodes: dict[str, SiteSwitch], logs: Logs) -> None:
        super().__init__(plan, nodes, logs)
        self._pins = Pins(plan)

    def lost_with(self, site_id: str, link: PlannedLink) -> list[str]:
        neighbour = self._plan.sites[link.other(site_id)]
        interface = self._plan.sites[site_id].control_interface(link.port(site_id))
        return super().lost_with(site_id, link) + [
            f"route replace {address} table {table} via {neighbour.address} dev {interface} onlink"
            for address, table in self._pins.routes.get((site_id, neighbour.id), ())
        ]

    def _once(self, site_id: str) -> list[str]:
        gateways = self._plan.gateways if site_id == SATELLITE_ID else ()
        uplinks = [self._plan.sites[gateway].uplink_address for gateway in gateways]
        rules = map(rule_for, self._pins.sources[site_id])
        return [*rules, *(f"address add {address}/32 dev lo" for address in uplinks)]

    def paths(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[Path, Path] | None]:
        return [(path, path[::-1]) if path else None for path in map(self._plan.pinned.get, pairs)]
