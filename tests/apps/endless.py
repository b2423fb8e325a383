"""Takes its ports from the handshake, as some apps do, and then never returns from a packet-in."""

from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import (
    CONFIG_DISPATCHER,
    HANDSHAKE_DISPATCHER,
    MAIN_DISPATCHER,
    set_ev_cls,
)


class Endless(app_manager.RyuApp):
    @set_ev_cls(ofp_event.EventOFPHello, HANDSHAKE_DISPATCHER)
    def greeted(self, event):
        print("HELLO")

    @set_ev_cls(ofp_event.EventOFPPortDescStatsReply, CONFIG_DISPATCHER)
    def described(self, event):
        switch = event.msg.datapath
        print("PORTS", switch.id, sorted(port.port_no for port in event.msg.body)[:3])
        ofp, parser = switch.ofproto, switch.ofproto_parser
        up = [parser.OFPActionOutput(ofp.OFPP_CONTROLLER)]
        instructions = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, up)]
        switch.send_msg(parser.OFPFlowMod(switch, priority=0, instructions=instructions))

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def find_path(self, event):
        search()


def search():
    while True:
        step()


def step():
    return sum(range(1000))
