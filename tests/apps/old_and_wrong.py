"""An app for OpenFlow 1.0 that makes each switch answer with an error."""

from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, set_ev_cls


class OldAndWrong(RyuApp):
    OFP_VERSIONS = (1,)

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def change_a_port_that_is_not_there(self, event):
        switch = event.msg.datapath
        switch.send_msg(switch.ofproto_parser.OFPPortMod(switch, port_no=999))
