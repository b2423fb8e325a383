"""The nodes and wires of the running network. `build` fills it in."""

from __future__ import annotations

from collections import defaultdict

from mininet.net import Mininet

from emulation.network.nodes import SiteHost, SiteSwitch
from emulation.network.wires import choose_wires
from emulation.network.wires.base import End, Wire
from emulation.plan.plan import Plan
from emulation.sandbox.processes import Logs
from ryu_apps.config import HOST_PORT


class Fabric:
    def __init__(self, plan: Plan, logs: Logs) -> None:
        self.plan = plan
        """As it was built. `Conditions` has the plan of the present moment."""
        Mininet.inited = True  # Its own start-up raises limits of the whole host.
        self.mininet = Mininet(controller=None, build=False)
        self.sites: dict[str, SiteSwitch] = {}
        self.hosts: dict[str, SiteHost] = {}
        self.wires, self.notes = choose_wires(plan, logs)
        self.link_wires: dict[int, list[Wire]] = defaultdict(list)
        """By link: its control wire, and its data wire."""

    def host_port(self, site: str) -> End:
        return End(self.sites[site], self.plan.sites[site].data_interface(HOST_PORT))
