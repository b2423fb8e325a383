"""Static routing under a constellation: least-delay routes, replaced by the clock.

A route that no path needs any more is left where it is, for the packets that are on their way.
"""

from __future__ import annotations

from collections import defaultdict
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

    def _once(self, site_id: str) -> list[str]:
        """Any site may come to lie on any controller's path."""
        return [rule_for(self._plan.sites[c].controller_address) for c in self._plan.controllers]

    def expect(self, plan: Plan) -> None:
        self._next = Pins(plan)

    def adopt(
        self, plan: Plan, kernels: Mapping[str, Netlink], down: Collection[int]
    ) -> dict[str, list[bytes]]:
        messages: dict[str, list[bytes]] = defaultdict(list)
        for (here, there), routes in self._next.routes.items():
            link, kernel = self._plan.links_at[here][there], kernels[here]
            for route in routes.difference(self._pins.routes.get((here, there), ())):
                interface = plan.sites[here].control_interface(link.port(here))
                messages[here].append(
                    kernel.delete_route(*route)  # The timetable knows of no fault.
                    if link.number in down
                    else kernel.set_route(*route, plan.sites[there].address, interface)
                )
        self._plan, self._pins = plan, self._next
        return messages
