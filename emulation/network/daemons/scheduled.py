"""Static routing under a constellation: least-delay routes, replaced by the clock.

A route that no path needs any more is left where it is, for the packets that are on their way.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from emulation.network.daemons.static import Pins, StaticRouting, rule_for
from emulation.network.netlink import Netlink
from emulation.network.nodes import SiteSwitch
from emulation.plan.plan import Plan
from emulation.sandbox.processes import Logs


class ScheduledRouting(StaticRouting):
    def __init__(self, plan: Plan, nodes: dict[str, SiteSwitch], logs: Logs) -> None:
        super().__init__(plan, nodes, logs)
        self._next = self._pins
        self._changes: list[tuple[str, int, bytes, bytes]] = []

    def _once(self, site_id: str) -> list[str]:
        """Any site may come to lie on any controller's path."""
        return [rule_for(self._plan.sites[c].controller_address) for c in self._plan.controllers]

    def expect(self, plan: Plan, kernels: Mapping[str, Netlink]) -> None:
        self._next, self._changes = Pins(plan), []
        for (here, there), routes in self._next.routes.items():
            if new := routes.difference(self._pins.routes.get((here, there), ())):
                link, kernel = self._plan.links_at[here][there], kernels[here]
                way = plan.sites[there].address, plan.sites[here].control_interface(link.port(here))
                setting = b"".join(kernel.set_route(*route, *way) for route in new)
                deleting = b"".join(kernel.delete_route(*route) for route in new)
                self._changes.append((here, link.number, setting, deleting))

    def adopt(self, plan: Plan, down: Collection[int]) -> list[tuple[str, bytes]]:
        """The timetable knows of no fault, so a route over a failed link leads nowhere."""
        self._plan, self._pins = plan, self._next
        return [
            (site, deleting if link in down else setting)
            for site, link, setting, deleting in self._changes
        ]
