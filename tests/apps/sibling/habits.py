"""The habits of students' apps that `ryu-manager` allows."""

import networkx
import numpy
from ryu import cfg
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.lib import hub
from ryu.topology.api import get_switch

from placement import HOME

cfg.CONF.register_opts([cfg.StrOpt("metric", default="hops")])
METRIC = cfg.CONF.metric


class Habits(app_manager.RyuApp):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        hub.spawn(self.count)
        self.period_s = 0.2
        print("HOME", HOME, "METRIC", METRIC, networkx.__name__, numpy.__name__)

    def count(self):
        while True:
            print("SEEN", len(get_switch(self)), "switches")
            hub.sleep(self.period_s)

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def joined(self, event):
        speeds = [event.datapath.ports[port].curr_speed for port in (1, 2, 3)]
        print("KBPS", event.datapath.id, *speeds)
