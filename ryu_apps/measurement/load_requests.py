"""Catches the requests of `--load` at a switch, and answers them, in any version of OpenFlow.

Under 1.3 they are handled as bytes: the framework's parser would be the limit long before the
emulated rate was. Only a user's app speaks another version, and the parser does the work then.
"""

from __future__ import annotations

import ipaddress
import struct

from os_ken.ofproto import ofproto_v1_0, ofproto_v1_5
from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps.config import HOST_PORT, LOAD_NETWORK, REFLECT_PORT
from ryu_apps.switches import messages
from ryu_apps.switches.connection import Connection

_TO_HOST = struct.pack(
    "!IIH6xHHIH6x", ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, 16, ofp.OFPAT_OUTPUT, 16, HOST_PORT, 0
)
_REFLECT_PORT = REFLECT_PORT.to_bytes(2, "big")


def flow(connection: Connection) -> bytes:
    """The entry that sends requests to the controller, ahead of any flow of a user's app."""
    version, parser = connection.ofproto.OFP_VERSION, connection.ofproto_parser
    if version != ofproto_v1_0.OFP_VERSION:
        return bytes([version]) + messages.load_flow()[1:]  # It has the same layout from 1.2 on.
    network = ipaddress.ip_network(LOAD_NETWORK)
    match = parser.OFPMatch(
        dl_type=0x0800,
        nw_proto=17,
        nw_dst=int(network.network_address),
        nw_dst_mask=network.prefixlen,
        tp_dst=REFLECT_PORT,
    )
    up = [parser.OFPActionOutput(ofproto_v1_0.OFPP_CONTROLLER, 0xFFFF)]
    return messages.serialised(parser.OFPFlowMod(connection, match, priority=0xFFFF, actions=up))


def _is_request(frame: bytes) -> bool:
    """Whether it is UDP to the reflecting port of a `LOAD_NETWORK` address."""
    is_udp = frame[12:15] == b"\x08\x00\x45" and frame[23:24] == b"\x11"
    is_ours = frame[30:32] == b"\x0a\x00" and b"\x80" <= frame[32:33] < b"\xff"
    return is_udp and is_ours and frame[36:38] == _REFLECT_PORT


def answer(connection: Connection, packet_in: bytes) -> bytes | None:
    """The packet-out that returns a request to its host, or None for any other packet."""
    if packet_in[0] != ofp.OFP_VERSION:
        return _answer_by_parser(connection, packet_in)
    match_size = int.from_bytes(packet_in[26:28], "big")
    frame = packet_in[24 + (match_size + 7) // 8 * 8 + 2 :]
    if not _is_request(frame):
        return None
    body = _TO_HOST + messages.turned_round(frame)
    return struct.pack("!BBHI", ofp.OFP_VERSION, ofp.OFPT_PACKET_OUT, 8 + len(body), 0) + body


def _answer_by_parser(connection: Connection, packet_in: bytes) -> bytes | None:
    event = connection.event_for(packet_in)
    if event is None or not _is_request(frame := bytes(event.msg.data)):
        return None
    protocol, parser = connection.ofproto, connection.ofproto_parser
    origin = {"in_port": protocol.OFPP_CONTROLLER}
    if protocol.OFP_VERSION == ofproto_v1_5.OFP_VERSION:
        origin = {"match": parser.OFPMatch(**origin)}
    message = parser.OFPPacketOut(
        connection,
        protocol.OFP_NO_BUFFER,
        actions=[parser.OFPActionOutput(HOST_PORT)],
        data=messages.turned_round(frame),
        **origin,
    )
    return messages.serialised(message)
