"""The daemons that run on the fabric."""

from __future__ import annotations

import itertools
import threading

from emulation.errors import TestbedError
from emulation.network.congestion import CrossTraffic
from emulation.network.daemons.capture import Capture
from emulation.network.daemons.controllers import OwnControllers
from emulation.network.daemons.driver import ControllerDriver
from emulation.network.daemons.ospf import OspfRouting
from emulation.network.daemons.ovs import OpenVSwitch
from emulation.network.daemons.scheduled import ScheduledRouting
from emulation.network.daemons.static import StaticRouting
from emulation.network.fabric import Fabric
from emulation.network.load.source import Load
from emulation.network.queues.keeper import Queues
from emulation.sandbox.processes import Daemon, Logs


class Services:
    def __init__(self, fabric: Fabric, logs: Logs) -> None:
        plan, self._wires, self.logs = fabric.plan, fabric.wires, logs
        static = ScheduledRouting if plan.motion else StaticRouting
        routing = OspfRouting if plan.options.routing == "ospf" else static
        self.routing = routing(plan, fabric.sites, logs)
        self.controllers: ControllerDriver = OwnControllers(plan, fabric.sites, logs)
        self.switches: dict[str, OpenVSwitch] = {}
        self.load = Load(plan, fabric.hosts, logs)
        self.cross_traffic = CrossTraffic(fabric.link_wires, logs)
        self.queues = Queues(fabric, logs)
        self.captures: list[Capture] = []
        self.changing = threading.RLock()
        """Held by whoever changes wires, or stops and starts daemons: a fault, or the orbits."""
        self.failure: str | None = None
        """Why work in the background has stopped, if it has."""

    def daemons(self) -> list[Daemon]:
        """All that should be running. It does not wait for a change to end."""
        parts = self.controllers, self._wires, self.routing, self.load, self.cross_traffic
        return [
            *itertools.chain(*(part.daemons() for part in parts)),
            *itertools.chain(
                *(switch.daemons.copy().values() for switch in self.switches.values())
            ),
            *self.queues.daemons(),
            *(capture.daemon for capture in self.captures),
        ]

    def check(self) -> None:
        """Raise if something has stopped that no fault stopped."""
        with self.changing:
            for daemon in self.daemons():
                daemon.check()
        if self.failure:
            raise TestbedError(self.failure)

    def stuck(self, problem: str) -> TestbedError:
        return TestbedError(
            f"{problem}. See the logs in {self.logs.folder}; "
            "on a slow or busy machine try --time-scale 5"
        )
