"""What apps are told of a port while its link is being cut."""

import pytest
from os_ken.controller.ofp_event import EventOFPPortStatus
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

from ryu_apps.user_apps.ports import correct_ports


@pytest.mark.parametrize(
    ("config", "state", "has_bfd", "told"),
    [
        (0, ofp.OFPPS_LIVE, False, ofp.OFPPS_LIVE),
        (ofp.OFPPC_NO_FWD, ofp.OFPPS_LIVE, False, ofp.OFPPS_LIVE),
        (ofp.OFPPC_PORT_DOWN, 0, True, ofp.OFPPS_LINK_DOWN),
        (0, 0, False, ofp.OFPPS_LINK_DOWN),
        (0, 0, True, 0),
    ],
)
def test_a_cut_is_never_first_announced_as_a_link_that_is_up(config, state, has_bfd, told):
    datapath = ProtocolDesc(ofp.OFP_VERSION)
    parser = datapath.ofproto_parser
    port = parser.OFPPort(2, "02:00:00:00:00:01", b"s1-eth2", config, state, 0, 0, 0, 0, 0, 0)
    event = EventOFPPortStatus(parser.OFPPortStatus(datapath, ofp.OFPPR_MODIFY, port))
    correct_ports(event, [None, None], has_bfd=has_bfd)
    assert event.msg.desc.state == told
