"""Ryu's own spanning-tree switch, with ports that wait 2 × 3 s to forward and not 2 × 15 s."""

from ryu.app import simple_switch_stp_13


class QuickStp(simple_switch_stp_13.SimpleSwitch13):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.stp.set_config({dpid: {"bridge": {"fwd_delay": 3}} for dpid in range(1, 13)})
