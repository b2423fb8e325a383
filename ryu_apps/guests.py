"""Users' apps. They see a switch as connected for as long as this controller is its master."""

from __future__ import annotations

import importlib.util
import queue
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, DEAD_DISPATCHER, MAIN_DISPATCHER

from ryu_apps.connection import Connection

_BACKLOG = 10_000


def load(manager: Any, apps: Sequence[str]) -> None:
    """Load apps given as files or as module names."""
    modules = [_import(app) for app in apps]
    for app, module in zip(apps, modules, strict=True):
        if manager.load_app(module) is None:
            raise ImportError(f"{app} defines no subclass of app_manager.RyuApp")
    manager.load_apps(modules)


def _import(app: str) -> str:
    """Import an app ourselves, because the framework's loader hides the reason for a failure."""
    if not app.endswith(".py"):
        return importlib.import_module(app).__name__
    path = Path(app)
    name = "".join(char if char.isalnum() else "_" for char in path.stem)
    while name in sys.modules:
        name += "_app"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    # Its neighbours are importable, as under ryu-manager; root leaves no bytecode among them.
    sys.path.append(str(path.parent))
    sys.dont_write_bytecode = True
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
    return name


class Guests:
    """Events pass through a queue of ours, because an app's own blocks the sender when full."""

    def __init__(self, deliver: Callable[[Any, str], None]) -> None:
        self._shown: set[Connection] = set()
        self._events: queue.Queue[tuple[Any, str]] = queue.Queue()
        threading.Thread(target=self._pass_on, args=(deliver,), daemon=True).start()

    def _pass_on(self, deliver: Callable[[Any, str], None]) -> None:
        while True:
            deliver(*self._events.get())

    def _deliver(self, event: Any, state: str) -> None:
        # An app that has fallen far behind loses packet-ins, as it would at a real switch.
        if self._events.qsize() < _BACKLOG or not isinstance(event, ofp_event.EventOFPPacketIn):
            self._events.put((event, state))

    def update(self, connection: Connection) -> None:
        """Replay the handshake when mastership comes, and announce a death when it goes."""
        ours = connection.is_master and connection.state == MAIN_DISPATCHER
        if ours == (connection in self._shown):
            return
        self._shown ^= {connection}
        if ours:
            self._announce(connection, CONFIG_DISPATCHER)
            self._deliver(connection.features, CONFIG_DISPATCHER)
        self._announce(connection, MAIN_DISPATCHER if ours else DEAD_DISPATCHER)

    def offer(self, connection: Connection, event: Any, state: str) -> None:
        if connection in self._shown:
            self._deliver(event, state)

    def _announce(self, connection: Connection, state: str) -> None:
        event = ofp_event.EventOFPStateChange(connection)
        event.state = state
        self._deliver(event, state)
