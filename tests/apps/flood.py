"""Floods everything. With the option `block`, it breaks square.csv's loop itself, at link a-b."""

from ryu import cfg
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, set_ev_cls

cfg.CONF.register_opts([cfg.BoolOpt("block", default=False)])


class Flood(app_manager.RyuApp):
    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def install(self, event):
        switch = event.msg.datapath
        ofp, make = switch.ofproto, switch.ofproto_parser
        actions = [make.OFPActionOutput(ofp.OFPP_FLOOD)]
        flood = make.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)
        switch.send_msg(make.OFPFlowMod(switch, priority=0, instructions=[flood]))
        if cfg.CONF.block and switch.id in (1, 2):
            switch.send_msg(make.OFPFlowMod(switch, priority=9, match=make.OFPMatch(in_port=2)))
