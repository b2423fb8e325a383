"""Results made by hand on the test ring, whose right figures are known beforehand."""

from emulation.results import FaultReport, Latency, StreamOutcome, SwitchOutcome
from emulation.results.load import ControllerLoad, LoadRound, SetUp, SwitchLoad
from emulation.results.motion import Watched
from istn.results.types import Run
from placement.result import stored_form
from tests import ring

PLACEMENT = stored_form(ring.placement())


def switch(site, outage_ms, *masters, **fields):
    """`masters` are those that followed A. An outage of None never ended."""
    new_master = None if outage_ms is None else (masters or "A")[-1]
    usual = {
        "new_master": new_master,
        "failover_ms": None if new_master in (None, "A") else outage_ms + 5,
        "takeovers": tuple((master, 10.0 * n) for n, master in enumerate(masters, start=1)),
        "master_changes": len(masters),
        "lost_control": outage_ms is None or outage_ms > 25,
        "floor_ms": None,
        "rerouting_ms": None,
        "predicted_rtt_ms": None,
        "rtt_ms": (),
    }
    if usual["lost_control"] and outage_ms:
        usual["control_back_ms"] = fields.get("outage_from_ms", 0) + outage_ms
    return SwitchOutcome(switch=site, old_master="A", outage_ms=outage_ms, **usual | fields)


def stream(gap_ms, lost=0, **fields):
    usual = {"source": "A", "target": "B", "sent": 600, "loop_free_alternate": None}
    return StreamOutcome(interval_ms=5, lost=lost, gap_ms=gap_ms, **usual | fields)


def fault(*switches, streams=(), **fields):
    usual = {"kind": "link-down", "target": "A,B", "sites": ("A", "B"), "at_s": 1.0}
    usual |= {"window_s": 3.0, "observed_s": 3.0, "stall_ms": 0.0}
    usual |= dict.fromkeys(["detection_ms", "topology_change_ms", "rerouting_ms"])
    return FaultReport(switches=switches, streams=tuple(streams), **usual | fields)


def latency(sites=ring.MASTERS, rtt_ms=8.0):
    return [
        Latency(switch=s, controller="A", predicted_rtt_ms=8, rtt_ms=(rtt_ms,), hops=1, lost=0)
        for s in sites
    ]


def run(*faults, **fields):
    usual = {"environment": {}, "ready_s": None, "notes": [], "latency": [], "partial": False}
    return Run(placement=PLACEMENT, faults=list(faults), **usual | fields)


def row(response_ms, sent=None, predicted_ms=20.0):
    sent = len(response_ms) if sent is None else sent
    return SwitchLoad(
        switch="B", controller="A", sent=sent, predicted_ms=predicted_ms, response_ms=response_ms
    )


def held(per_s, switch, *, dropped=0, busy=()):
    controller = ControllerLoad(
        controller="A",
        answered_per_s=min(per_s, 100),
        dropped=dropped,
        utilisation=min(1.0, per_s / 100),
        predicted_utilisation=per_s / 100,
    )
    return LoadRound(
        offered_per_s=per_s,
        duration_s=2,
        at_s=1,
        sent_per_s=per_s,
        controller_rate_per_s=100,
        saturation_per_s=100,
        master_changes=0,
        switches=(switch,),
        controllers=(controller,),
        setups=(SetUp(source="B", target="C", setup_ms=31.0, predicted_delay_ms=6),),
        busy=busy,
    )


def watch(start_s=0, end_s=600, **found):
    how = {"speed": 10, "handover": "break-before-make", "assignment": "fixed", "at_s": 1}
    return Watched(start_s=start_s, end_s=end_s, **how, **found)


def handover(t_s, lost):
    ends = {"gateway": "Porto", "t_s": t_s, "from": "sat-0-0", "to": "sat-0-1"}
    return ends | {"outage_ms": 0.0, "lost": lost, "sent": 900, "switches": [], "streams": []}
