"""Raises in two threads, for each switch and when a host goes; and sends a bad flow."""

import threading

from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from ryu.lib import hub


class Mistakes(app_manager.RyuApp):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        hub.spawn(int, "one")

    def start(self):
        super().start()
        threading.Thread(target=int, args=["two"]).start()

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def joined(self, event):
        switch = event.msg.datapath
        match = switch.ofproto_parser.OFPMatch(ipv4_dst="10.0.0.1")  # It lacks eth_type.
        switch.send_msg(switch.ofproto_parser.OFPFlowMod(switch, match=match))
        return event.msg.datapth

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def port_changed(self, event):
        if event.msg.desc.port_no == 1:
            raise KeyError("a host's port")
