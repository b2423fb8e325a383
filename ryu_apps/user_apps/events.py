"""What users' apps see: a switch is connected for as long as this controller is its master."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from os_ken.controller import ofp_event
from os_ken.controller.handler import (
    CONFIG_DISPATCHER,
    DEAD_DISPATCHER,
    HANDSHAKE_DISPATCHER,
    MAIN_DISPATCHER,
)

from ryu_apps.config import Config
from ryu_apps.switches.connection import Connection
from ryu_apps.user_apps.pitfalls import check_message
from ryu_apps.user_apps.ports import keep_cut
from ryu_apps.user_apps.troubles import Troubles

_BACKLOG = 10_000
_HANDSHAKE = (
    ofp_event.EventOFPHello,
    ofp_event.EventOFPSwitchFeatures,
    ofp_event.EventOFPPortDescStatsReply,
)


class AppEvents:
    """Events pass through a queue of ours, because an app's own blocks the sender when full."""

    def __init__(
        self, config: Config, troubles: Troubles, deliver: Callable[[Any, str], None]
    ) -> None:
        self._config, self._troubles = config, troubles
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
        else:
            self._troubles.note(
                "backlog",
                f"The app fell {_BACKLOG:,} events behind, and packet-ins were dropped. "
                "One of its handlers is too slow, or never returns.",
            )

    def update(self, connection: Connection) -> None:
        """Replay the handshake when mastership comes, and announce a death when it goes."""
        ours = connection.is_master and connection.state == MAIN_DISPATCHER
        if ours == (connection in self._shown):
            return
        self._shown ^= {connection}
        if ours:
            connection.inspect = partial(self._inspect, set())
            for event in connection.handshake[:1]:
                self._deliver(event, HANDSHAKE_DISPATCHER)
            self._announce(connection, CONFIG_DISPATCHER)
            for event in connection.handshake[1:]:
                self._deliver(event, CONFIG_DISPATCHER)
        self._announce(connection, MAIN_DISPATCHER if ours else DEAD_DISPATCHER)

    def _inspect(self, lowered_ports: set[int], message: Any) -> None:
        check_message(message, self._config, self._troubles)
        keep_cut(message, lowered_ports)

    def offer(self, connection: Connection, event: Any, state: str) -> None:
        if state != MAIN_DISPATCHER and isinstance(event, _HANDSHAKE):
            connection.handshake.append(event)
        elif connection in self._shown:
            if isinstance(event, ofp_event.EventOFPErrorMsg):
                self._refused(connection, event.msg)
            self._deliver(event, state)

    def _refused(self, connection: Connection, error: Any) -> None:
        """Ryu logs this only with --verbose, so a flow that was never added is hard to explain."""
        ofp = connection.ofproto
        if error.type == getattr(ofp, "OFPET_EXPERIMENTER", None):
            return
        why = ofp.ofp_error_code_to_str(error.type, error.code)
        what = ofp.ofp_msg_type_to_str(error.data[1]) if len(error.data) > 1 else "a message"
        switch = self._config.title(connection.switch)
        self._troubles.note(why, f"Switch {switch} refused the app's {what} with {why}.")

    def _announce(self, connection: Connection, state: str) -> None:
        event = ofp_event.EventOFPStateChange(connection)
        event.state = state
        self._deliver(event, state)
