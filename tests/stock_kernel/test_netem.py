"""The netem path. scripts/stock_kernel.py runs this on Debian's kernel, emulated and so very slow.

Only function and lower bounds are asserted.
"""

import os
import re

import pytest

import istn
from emulation.faults.catalogue import KINDS
from tests import ring

TIME_SCALE = float(os.environ.get("ISTN_TIME_SCALE", "1"))
SETTINGS = {
    "link-degrade": {"delay": 300, "jitter": 5, "loss": 1},
    "rain-fade": {"loss": 10},
    "flash-crowd": {"rate": 5},
}


@pytest.fixture(scope="module")
def testbed():
    options = {"time_scale": TIME_SCALE, "bandwidth_mbps": 1, "delay": "netem"}
    with istn.deploy(ring.placement(controllers="AD"), **options) as deployed:
        yield deployed


def qdiscs(testbed):
    listing = testbed.run("A", ["tc", "qdisc"]).stdout
    return sorted(re.sub(r" seed \d+", "", line) for line in listing.splitlines())


def test_netem_is_used_and_no_echo_beats_light(testbed):
    assert testbed.result["environment"]["delay"] == "netem"
    # Each of three links has one on its control wire, and two on its data wire with a bandwidth.
    assert sum("netem" in line for line in qdiscs(testbed)) == 3 * (1 + 2)
    rows = testbed.latency(samples=3)
    assert len(rows) == 8
    assert all(min(row.rtt_ms) > row.predicted_rtt_ms for row in rows)


def test_data_wires_have_their_delay_and_their_bandwidth(testbed):
    words = ["ping", "-c", 3, "-w", 100, "-s", 1400, testbed.host_address("G")]
    times_ms = re.findall(r"time=([\d.]+)", testbed.run("A", words, host=True).stdout)
    assert min(map(float, times_ms)) > 2 * (18 + 5 * 1400 * 8 / 1000)


@pytest.mark.parametrize("kind", KINDS)
def test_each_fault_strikes_and_heals(testbed, kind):
    planned, before = testbed.masters(), qdiscs(testbed)
    try:
        report = testbed.inject(kind, **SETTINGS.get(kind, {}))
    finally:
        testbed.heal()
    dead = report.sites if kind in ("node-down", "satellite-down") else ()
    assert report.flows.sent > report.flows.unanswered if kind == "flash-crowd" else report.switches
    for outcome in report.switches:
        assert (outcome.new_master is None) == outcome.powered_off == (outcome.switch in dead)
        if outcome.new_master:
            jitter_ms = 2 * report.settings.get("jitter", 0)
            assert min(outcome.rtt_ms) > outcome.predicted_rtt_ms - jitter_ms
    assert (testbed.masters(), qdiscs(testbed)) == (planned, before)
