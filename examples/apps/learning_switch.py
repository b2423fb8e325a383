"""An Ethernet learning switch, written for Ryu. Run it with `--app`.

It may flood: the testbed marks every port outside one spanning tree `no-flood`.
"""

from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from ryu.lib.packet import ether_types, ethernet, packet
from ryu.ofproto import ofproto_v1_3 as ofp
from ryu.ofproto import ofproto_v1_3_parser as parser

IDLE_TIMEOUT_S = 60


def install(switch, priority, match, actions, idle_timeout=0, table=0):
    instructions = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)]
    switch.send_msg(
        parser.OFPFlowMod(
            switch,
            table_id=table,
            priority=priority,
            idle_timeout=idle_timeout,
            match=match,
            instructions=instructions,
        )
    )


class LearningSwitch(app_manager.RyuApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)
    TABLE = 0

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.port_of = {}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def switch_is_ours(self, event):
        """Called when this controller becomes the switch's master, after a failover too."""
        switch = event.msg.datapath
        self.logger.info("learning switch: master of s%d", switch.id)
        ask_us = parser.OFPActionOutput(ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER)
        install(switch, 0, parser.OFPMatch(), [ask_us], table=self.TABLE)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def packet_in(self, event):
        switch, in_port = event.msg.datapath, event.msg.match["in_port"]
        frame = packet.Packet(event.msg.data).get_protocol(ethernet.ethernet)
        if frame.ethertype == ether_types.ETH_TYPE_LLDP:
            return
        self.port_of[switch.id, frame.src] = in_port
        out_port = self.port_of.get((switch.id, frame.dst), ofp.OFPP_FLOOD)
        actions = [parser.OFPActionOutput(out_port)]
        if out_port != ofp.OFPP_FLOOD:
            match = parser.OFPMatch(in_port=in_port, eth_src=frame.src, eth_dst=frame.dst)
            install(switch, 1, match, actions, IDLE_TIMEOUT_S, self.TABLE)
        switch.send_msg(
            parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, in_port, actions, event.msg.data)
        )
