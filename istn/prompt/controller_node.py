"""`c0`, `c1` and so on: the controllers, as nodes of Mininet."""

from __future__ import annotations

from typing import Any

from mininet.node import Controller, Node

from emulation.network.fabric import Fabric
from emulation.network.nodes import Namespaced
from istn.prompt.changes import Changes
from ryu_apps.config import OPENFLOW_PORT


class _Address:
    """Stands in for an interface where the prompt replaces a node's name with its address."""

    def __init__(self, address: str) -> None:
        self._address = address

    def updateIP(self) -> str:
        return self._address


class ControllerNode(Namespaced, Controller):
    """Its commands run at its site. `stop` crashes the controller, and `start` brings it back."""

    def __init__(self, fabric: Fabric, site: str, changes: Changes) -> None:
        self.site, self._at, self._changes = fabric.plan.sites[site], fabric.sites[site], changes
        self.ip, self.port, self.protocol = self.site.controller_address, OPENFLOW_PORT, "tcp"
        # Not Controller's own, which checks that the port is free.
        Node.__init__(self, fabric.plan.controller_names[site], inNamespace=False)

    def _popen(self, cmd: list[str], **params: Any) -> Any:
        if self.shell is None:  # Later commands join this shell's namespaces by themselves.
            cmd = self._at.command(*cmd)
        return super()._popen(cmd, **params)

    def IP(self, intf: Any = None) -> str:
        return str(self.ip)

    def defaultIntf(self) -> _Address:
        return _Address(self.ip)

    def start(self) -> None:
        self._changes.toggle("controller-crash", [self.site.id], broken=False)

    def stop(self, *_: Any, **__: Any) -> None:
        self._changes.toggle("controller-crash", [self.site.id], broken=True)

    def __repr__(self) -> str:
        return f"<Controller {self.name}: {self.ip}:{self.port} at {self.site.name}>"
