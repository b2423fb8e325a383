"""Mistakes of apps that raise no exception and get no error from the switch. Each is told once."""

from __future__ import annotations

import _thread
import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

from os_ken.lib import hub

from ryu_apps.config import OPENFLOW_1_3, Config
from ryu_apps.user_apps.troubles import Troubles

_QUIET_S = 3.0
"""An app that has not asked for the links again by then is taken to have done with asking."""
_STUCK_S = 3
_NOT_THE_USERS = Path(traceback.__file__).parent, Path(__file__).parents[1]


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


def watch_handlers(framework: str, troubles: Troubles) -> None:
    """Tell the user of a handler that does not return.

    This needs a real thread: under Ryu, a handler that never waits lets no green one run.
    """
    threads, clock = _thread, time
    if framework == "ryu":
        from eventlet.patcher import original

        threads, clock = original("_thread"), original("time")

    def watch() -> None:
        seen_for_s: dict[FrameType, int] = {}
        stuck: list[FrameType] = []
        while not stuck:
            clock.sleep(1)
            stacks = list(_running_handlers())
            seen_for_s = {f: seen_for_s.get(f, -1) + 1 for stack in stacks for f in stack}
            lasting = ([f for f in stack if seen_for_s[f] >= _STUCK_S] for stack in stacks)
            stuck = next(filter(None, lasting), [])
        # The loop is in the last of the user's calls that never returned, not in what it calls.
        place = next(filter(_is_the_users, reversed(stuck)), stuck[0])
        troubles.note(
            "stuck",
            f"The app's handler {stuck[0].f_code.co_name} did not return for {_STUCK_S} s, and the "
            f"app gets no other event meanwhile. It was at {place.f_code.co_filename}, line "
            f"{place.f_lineno or place.f_code.co_firstlineno}. Look for an endless loop, or move "
            "the work to a thread from hub.spawn.",
        )

    threads.start_new_thread(watch, ())


def _is_the_users(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    is_library = "-packages/" in file or file.startswith("<")
    return not (is_library or any(map(Path(file).is_relative_to, _NOT_THE_USERS)))


def _running_handlers() -> Iterator[list[FrameType]]:
    """The calls from each app's event loop inwards, unless it is only waiting for an event."""
    for innermost in sys._current_frames().values():
        calls = []
        for frame, _ in traceback.walk_stack(innermost):
            calls.append(frame)
            caller = frame.f_back
            if caller and caller.f_code.co_name == "_event_loop" and frame.f_code.co_name != "get":
                yield calls[::-1]
