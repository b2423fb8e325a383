"""Logs what `ryu.topology` discovers by LLDP. It forwards nothing, so run it beside another app.

A controller sees the switches that it is master of; with `-m 1` that is the whole network.
"""

from ryu.base import app_manager
from ryu.controller.handler import set_ev_cls
from ryu.lib import hub
from ryu.ofproto import ofproto_v1_3
from ryu.topology import api, event

REPORT_EVERY_S = 1


class LinkWatcher(app_manager.RyuApp):
    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.threads.append(hub.spawn(self.report_changes))

    def report_changes(self):
        last = None
        while True:
            hub.sleep(REPORT_EVERY_S)
            # Each direction of a link is discovered by itself.
            counts = len(api.get_all_switch(self)), len(api.get_all_link(self)) // 2
            if counts != last:
                self.logger.info("link watcher: %d switches, %d links", *counts)
                last = counts

    @set_ev_cls(event.EventSwitchLeave)
    def switch_left(self, news):
        self.logger.info("link watcher: lost s%d", news.switch.dp.id)
