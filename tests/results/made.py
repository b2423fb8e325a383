"""Results made by hand on the test ring, whose right figures are known beforehand."""

from emulation.results import FaultReport, Latency, StreamOutcome, SwitchOutcome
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
