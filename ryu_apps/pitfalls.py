"""Mistakes of apps that raise no exception and get no error from the switch. Each is told once."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from typing import Any

from os_ken.lib import hub

from ryu_apps.config import OPENFLOW_1_3, Config
from ryu_apps.troubles import Troubles

_QUIET_S = 3.0
"""An app that has not asked for the links again by then is taken to have done with asking."""


def check_message(message: Any, config: Config, troubles: Troubles) -> None:
    """Look at what an app is about to send to a switch."""
    kind, ofp = type(message).__name__, message.datapath.ofproto
    if kind == "OFPRoleRequest" and ofp.OFP_VERSION == OPENFLOW_1_3:
        troubles.note(
            "role",
            "The app's role requests were dropped, and get no reply. The testbed chooses each "
            "switch's master itself, and shows the app only the switches that it is master of.",
        )
    if kind == "OFPPacketOut" and message.buffer_id == ofp.OFP_NO_BUFFER and not message.data:
        troubles.note(
            "buffer",
            "The app sent a packet-out with no packet in it. Open vSwitch keeps no packets in "
            "buffers, so give OFPPacketOut the argument data=msg.data.",
        )
    has_loop = len(config.links) >= len(config.switches)
    if has_loop and config.flooding != "all" and ofp.OFPP_ALL in _output_ports(message):
        troubles.note(
            "all ports",
            "The app sends to OFPP_ALL, which ignores the flooding tree, so frames may go round "
            "a loop for ever. Use OFPP_FLOOD, or --flooding all, which ends a storm.",
        )


def _output_ports(message: Any) -> Iterator[int | None]:
    parts = getattr(message, "instructions", None) or getattr(message, "buckets", None) or ()
    for part in (message, *parts):
        for action in getattr(part, "actions", None) or ():
            yield getattr(action, "port", None)


def watch_link_requests(topology: Any, troubles: Troubles) -> None:
    """Many tutorials read the links when a switch enters, before LLDP can have crossed them.

    `topology` is the running `Switches` app.
    """
    from os_ken.topology import event

    told: dict[str, tuple[int, float]] = {}
    reply = topology.reply_to_request

    def remember(request: Any, answer: Any) -> None:
        if isinstance(answer, event.EventLinkReply) and answer.dpid is None:
            told[request.src] = _count(answer.links), time.monotonic()
        reply(request, answer)

    def observers(kind: type) -> set[str]:
        return set(topology.observers.get(kind, ()))

    def look() -> None:
        while apps := observers(event.EventSwitchEnter) - observers(event.EventLinkAdd):
            hub.sleep(1)
            found = _count(topology.links)
            for seen, at in [told[app] for app in apps if app in told]:
                if seen < found and time.monotonic() > at + _QUIET_S:
                    troubles.note(
                        "links",
                        f"The app last asked for the links when only {seen} of {found} had been "
                        "found. Links are found a little after their switches enter, so call "
                        "get_link in a handler for EventLinkAdd too.",
                    )
                    return

    topology.reply_to_request = remember
    hub.spawn(look)


def _count(links: Iterable[Any]) -> int:
    """Ryu has a link for each direction; here the two are one."""
    return len({frozenset((link.src.dpid, link.dst.dpid)) for link in list(links)})
