"""Mistakes that raise no exception, and to which a switch says nothing."""

from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.lib import hub
from ryu.topology import api, event

SECOND_HOST = "00:00:00:00:00:02"


class Unnoticed(app_manager.RyuApp):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        hub.spawn(api.get_link, self)

    @set_ev_cls(event.EventSwitchEnter)
    def entered(self, _):
        pass

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def joined(self, change):
        switch = change.datapath
        ofp, parser = switch.ofproto, switch.ofproto_parser
        switch.send_msg(parser.OFPRoleRequest(switch, ofp.OFPCR_ROLE_SLAVE, 2**40))
        everywhere = [parser.OFPActionOutput(ofp.OFPP_ALL)]
        switch.send_msg(parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, 1, everywhere))
