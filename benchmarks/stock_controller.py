"""The baseline's controller: os-ken as it comes, timing echo requests. See stock_mininet.py."""

from __future__ import annotations

import json
import os
import sys
import threading
import time
from typing import Any

from os_ken.base import app_manager
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.ofproto import ofproto_v1_3

SAMPLES = 30


class Timer(app_manager.OSKenApp):
    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.switches: list[Any] = []
        self.rtts_ms: list[float] = []

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def connected(self, event: Any) -> None:
        self.switches.append(event.datapath)
        if len(self.switches) == int(sys.argv[1]):
            threading.Thread(target=self.measure, args=(time.monotonic(),)).start()

    @set_ev_cls(ofp_event.EventOFPEchoReply, MAIN_DISPATCHER)
    def answered(self, event: Any) -> None:
        self.rtts_ms.append((time.monotonic() - float(event.msg.data)) * 1000)

    def measure(self, ready_at: float) -> None:
        time.sleep(1)
        for switch in self.switches * SAMPLES:
            stamp = str(time.monotonic()).encode()
            switch.send_msg(switch.ofproto_parser.OFPEchoRequest(switch, stamp))
            time.sleep(1 / 300)
        print(json.dumps({"ready_at": ready_at, "rtt_ms": self.rtts_ms}), flush=True)
        os._exit(0)


if __name__ == "__main__":
    app_manager.AppManager.run_apps(
        ["os_ken.controller.ofp_handler", "benchmarks.stock_controller"]
    )
