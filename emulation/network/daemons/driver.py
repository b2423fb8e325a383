"""All that the testbed asks of its controllers. `controllers.OwnControllers` is one driver."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

from emulation.plan.plan import Plan
from emulation.sandbox.processes import Daemon
from emulation.trace.records import Event, Request


class ControllerDriver(Protocol):
    """Controllers are named by their sites. Times are on the network's clock."""

    # Starting and stopping

    def start(self, site: str) -> None:
        """Also after `kill`. It returns before the controller listens."""

    def wait_listening(self) -> None:
        """Return once switches can connect to all of them, or raise with the reason."""

    def check_apps(self) -> None:
        """Load users' apps as their files are now, apart from the network. Raise if they fail."""

    def start_clock(self, at: float) -> None:
        """Say when a constellation's timetable begins."""

    def kill(self, site: str) -> None:
        """At once, as a crash does."""

    def freeze(self, sites: Collection[str]) -> None:
        """Stop these, with their connections open, and let all the others run."""

    def daemons(self) -> Iterable[Daemon]:
        """The processes that should be running."""

    def pids(self) -> Mapping[str, int]:
        """Of the controllers that run, to read how much of a processor they use."""

    # What the trace hears. Every figure comes from this.

    def probe(self, intervals_s: Mapping[str, float], jittered: Collection[str]) -> None:
        """From now on, each switch's master sends it echoes this far apart. It must not block."""

    def records(self) -> Iterable[Request | Event]:
        """What is new since the last call. An echo comes when it is sent, and when answered."""

    # The controllers' own account. It tells what to wait for and what to show, and is no figure.

    def framework(self) -> str:
        """What they run on, with its version."""

    def roles(self) -> Mapping[str, Mapping[str, str]]:
        """For each that answers, its role on each switch that it reaches."""

    def role(self, controller: str, switch: str) -> str | None:
        """One entry of `roles`, for somebody who is waiting: None unless it comes promptly."""

    def masters(self) -> Mapping[str, str]:
        """Of each switch that has one."""

    def unready(self, plan: Plan) -> str | None:
        """What standbys, peers or flow tables still lack, when nothing is broken."""
