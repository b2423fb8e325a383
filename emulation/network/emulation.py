"""The running network: its nodes, wires and daemons, and the faults in force."""

from __future__ import annotations

import itertools
import threading
from collections import defaultdict
from pathlib import Path

from mininet.net import Mininet

from emulation.errors import TestbedError
from emulation.faults.fault import Fault
from emulation.network.congestion import CrossTraffic
from emulation.network.daemons.controllers import Controllers
from emulation.network.daemons.ospf import OspfRouting
from emulation.network.daemons.ovs import OpenVSwitch
from emulation.network.daemons.scheduled import ScheduledRouting
from emulation.network.daemons.static import StaticRouting
from emulation.network.load.source import Load
from emulation.network.nodes import SiteHost, SiteSwitch
from emulation.network.recorder import Recorder
from emulation.network.wires import choose_wires
from emulation.network.wires.base import End, Wire
from emulation.plan.motion import Clock
from emulation.plan.plan import Plan
from emulation.plan.prediction import Prediction
from emulation.results.instrument import WireCheck
from emulation.results.motion import LinkChange
from emulation.sandbox.processes import Logs
from ryu_apps.config import HOST_PORT


class Emulation:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan = self.first_plan = plan
        """While satellites move, `plan` and `prediction` are those of the present moment."""
        self.folder = folder
        self.logs = Logs(folder / "logs")
        # Mininet's own start-up raises limits of the whole host.
        Mininet.inited = True
        self.mininet = Mininet(controller=None, build=False)
        self.sites: dict[str, SiteSwitch] = {}
        self.hosts: dict[str, SiteHost] = {}
        self.switches: dict[str, OpenVSwitch] = {}
        self.wires, self.notes = choose_wires(plan, self.logs)
        static = ScheduledRouting if plan.motion else StaticRouting
        routing = OspfRouting if plan.options.routing == "ospf" else static
        self.routing = routing(plan, self.sites, self.logs)
        self.controllers = Controllers(plan, self.sites, self.logs)
        self.trace = Recorder(folder)
        self.load = Load(plan, self.hosts, self.logs)
        self.trace.sources.append(self.load.drain)
        self.faults: list[Fault] = []
        self.prediction = Prediction(plan)
        self.ready_at = 0.0
        self.changed_at = 0.0
        """When the damage last changed."""
        self.link_wires: dict[int, list[Wire]] = defaultdict(list)
        self.cross_traffic = CrossTraffic(self.link_wires, self.logs)
        self.wire_check = WireCheck()
        self.changing = threading.Lock()
        """Held by whoever changes the wires: a fault, or the orbits."""
        self.flooding = threading.Lock()
        self.clock: Clock | None = None
        """The sky's, once it has been set in motion."""
        self.link_changes: list[LinkChange] = []
        self.delays_late_ms: list[float] = []
        self.failure: Exception | None = None
        """What stopped the sky, if anything did."""

    def host_port(self, site: str) -> End:
        return End(self.sites[site], self.plan.sites[site].data_interface(HOST_PORT))

    def check_daemons(self) -> None:
        """Raise if a daemon has stopped that no fault stopped."""
        switch_daemons = (d for each in self.switches.values() for d in each.daemons.values())
        for daemon in itertools.chain(
            self.controllers.daemons(),
            self.wires.daemons(),
            self.routing.daemons(),
            self.load.daemons(),
            switch_daemons,
        ):
            daemon.check()
        self.cross_traffic.check()
        if self.failure:
            raise TestbedError(f"the satellites stopped moving: {self.failure!r}") from self.failure
