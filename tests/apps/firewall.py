"""Drops the IP protocol that its helper module names, and raises on every packet-in."""

from ryu import cfg
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls

from . import rules

cfg.CONF.register_opt(cfg.StrOpt("word"))


class Firewall(app_manager.RyuApp):
    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def block(self, event):
        switch = event.msg.datapath
        match = switch.ofproto_parser.OFPMatch(eth_type=0x0800, ip_proto=rules.PROTOCOL)
        switch.send_msg(switch.ofproto_parser.OFPFlowMod(switch, priority=10, match=match))
        self.logger.debug("%s at s%d", cfg.CONF.word, switch.id)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def count(self, event):
        getattr(rules, "on_packet", list)()
        raise KeyError(event.msg.datapath.id)
