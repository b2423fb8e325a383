"""Makes a port look to apps like the end of a real cable.

Open vSwitch asks the device for its speed, and that knows nothing of the wire: it always says
10 Gbit/s. And a cut is made by switching the devices off, which a switch could undo.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from os_ken.controller import ofp_event

_UNLIMITED_MBPS = 10_000
_RATES = {10: "10MB", 100: "100MB", 1000: "1GB", 10_000: "10GB", 40_000: "40GB", 100_000: "100GB"}


def correct_ports(event: Any, port_mbps: Sequence[float | None], *, has_bfd: bool) -> None:
    """Change the event's message in place. `port_mbps` begins with port 1."""
    message = event.msg

    def corrected(port: Any) -> Any:
        if not 1 <= port.port_no <= len(port_mbps):
            return port
        mbps = port_mbps[port.port_no - 1] or _UNLIMITED_MBPS
        datapath = message.datapath
        return _with_carrier(_with_speed(port, mbps, datapath), datapath.ofproto, has_bfd)

    if isinstance(event, ofp_event.EventOFPPortStatus):
        message.desc = corrected(message.desc)
    elif isinstance(event, ofp_event.EventOFPPortDescStatsReply):
        message.body = list(map(corrected, message.body))
    elif isinstance(event, ofp_event.EventOFPSwitchFeatures) and hasattr(message, "ports"):
        message.ports = {number: corrected(port) for number, port in message.ports.items()}


def keep_cut(message: Any, lowered: set[int]) -> None:
    """Change an app's port-mod in place, so that it does not switch a cut link on in passing.

    `stplib` clears every setting, PORT_DOWN too, whenever a port changes state. `lowered` holds
    the ports that the app has switched off itself, and is kept up to date.
    """
    down = message.datapath.ofproto.OFPPC_PORT_DOWN
    if type(message).__name__ != "OFPPortMod" or not message.mask & down:
        return
    if message.config & down:
        lowered.add(message.port_no)
    elif message.port_no in lowered or message.mask == down:
        lowered.discard(message.port_no)
    else:
        message.mask &= ~down


def _with_carrier(port: Any, ofp: Any, has_bfd: bool) -> Any:
    """Open vSwitch may first say that a cut port is off, or is not live, but still has its link.

    `stplib` reads that as "up", forgets that the port led to the root, and seeks no other way.
    Without BFD, only a lost link keeps a port from being live. OpenFlow 1.0 has no such bit.
    """
    dead = not has_bfd and hasattr(ofp, "OFPPS_LIVE") and not port.state & ofp.OFPPS_LIVE
    if not dead and not port.config & ofp.OFPPC_PORT_DOWN:
        return port
    if hasattr(port, "properties"):
        port.state = ofp.OFPPS_LINK_DOWN
        return port
    return port._replace(state=ofp.OFPPS_LINK_DOWN)


def _with_speed(port: Any, mbps: float, datapath: Any) -> Any:
    ofp, kbps = datapath.ofproto, min(round(mbps * 1000), 2**32 - 1)
    # The bits name only a few rates. Take the fastest that the wire reaches, or else the slowest.
    bits = {rate: getattr(ofp, f"OFPPF_{name}_FD", 0) for rate, name in _RATES.items()}
    rate = max((rate for rate in bits if bits[rate] and rate <= mbps), default=min(bits))
    fields = {"curr": bits[rate] | ofp.OFPPF_COPPER, "curr_speed": kbps, "max_speed": kbps}
    if hasattr(port, "properties"):  # From OpenFlow 1.4 on.
        for each in port.properties:
            if hasattr(each, "curr_speed"):
                vars(each).update(fields)
        return port
    return port._replace(**{name: fields[name] for name in fields.keys() & port._fields})
