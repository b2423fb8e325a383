"""What both ways of routing the control network have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping

from emulation.network.netlink import Netlink
from emulation.network.nodes import SiteSwitch
from emulation.plan.plan import Path, Plan, PlannedLink
from emulation.plan.prediction import Prediction
from emulation.sandbox.processes import Daemon, Logs


class Routing(ABC):
    def __init__(self, plan: Plan, nodes: dict[str, SiteSwitch], logs: Logs) -> None:
        self._plan, self._nodes, self._logs = plan, nodes, logs
        self.on_change: Callable[[float, tuple[str, ...]], None] = lambda at, sites: None
        """Told, from another thread, when routing daemons have changed routes, and where."""

    def start(self, site_id: str) -> None:
        """Bring a site's control interfaces up, and its routing with them."""
        site = self._plan.sites[site_id]
        lines = ["link set lo up", f"address add {site.address}/32 dev lo"]
        if site_id in self._plan.controllers:
            lines.append(f"address add {site.controller_address}/32 dev lo")
        for link in self._plan.links_at[site_id].values():
            interface = site.control_interface(link.port(site_id))
            # Unnumbered: with no other address to pick, a switch connects from its site's own,
            # and the connection outlives any one link.
            lines.append(f"address add {site.address}/32 dev {interface}")
            lines.append(f"link set {interface} address {site.mac}")
            if link.number not in self._plan.off:
                lines += [f"link set {interface} up", *self.lost_with(site_id, link)]
        self._nodes[site_id].batch("ip", [*lines, *self._once(site_id)])

    def lost_with(self, site_id: str, link: PlannedLink) -> list[str]:
        """The `ip` commands for what the kernel forgets when this end of a link goes down."""
        # Permanent, because ARP would cost a round trip, and its table is the whole machine's.
        neighbour = self._plan.sites[link.other(site_id)]
        interface = self._plan.sites[site_id].control_interface(link.port(site_id))
        return [f"neighbour replace {neighbour.address} lladdr {neighbour.mac} dev {interface}"]

    def _once(self, site_id: str) -> list[str]:
        """More `ip` commands for the start."""
        return []

    # A phase of a moving sky reaches the routers in three steps.

    def expect(self, plan: Plan, kernels: Mapping[str, Netlink]) -> None:  # noqa: B027
        """Before it is due: work out what it will need."""

    def adopt(self, plan: Plan, down: Collection[int]) -> list[tuple[str, bytes]]:
        """When it is due: messages, each for one site's kernel. Faults hold some links `down`."""
        self._plan = plan
        return []

    def announce(self, plan: Plan) -> None:  # noqa: B027
        """Just after, and in another thread: tell the routing daemons."""

    @abstractmethod
    def paths(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[Path, Path] | None]:
        """The way there and the way back for each (controller, site), as packets now go."""

    def converged(self, prediction: Prediction) -> bool:
        """Whether the routes are as good as they will get."""
        return True

    def daemons(self) -> Iterable[Daemon]:
        return ()
