from dataclasses import replace

import pytest

import istn
from emulation import commands
from emulation.faults.catalogue import parse_fault
from emulation.network.wires.check import check_wires
from emulation.plan.damage import Impairment
from tests import ring
from tests.testbed.checks import ROUNDING_MS

MOST_ADDED_MS = 2
"""To a switch's quickest echo. A busy machine delays some echoes, but hardly all twenty."""


def too_slow(rows):
    return [row.switch for row in rows if min(row.rtt_ms) > ring.RTT_MS[row.switch] + MOST_ADDED_MS]


def test_every_switch_is_measured_and_no_echo_beats_light(testbed):
    rows = testbed.latency(samples=20)
    assert {row.switch: row.controller for row in rows} == ring.MASTERS
    for row in rows:
        assert row.predicted_rtt_ms == pytest.approx(ring.RTT_MS[row.switch])
        assert len(row.rtt_ms) == 20
        assert min(row.rtt_ms) > row.predicted_rtt_ms - ROUNDING_MS
        assert len(set(row.rtt_ms)) > 1
    assert too_slow(rows) == []
    instrument = testbed.result["instrument"]
    assert instrument["wires"]["directions"] == 2 * (2 * 10 + 1)
    assert instrument["zero_hop_rtt_ms"] > 0


def test_three_added_milliseconds_are_too_slow(testbed):
    session = testbed._session
    fault = parse_fault(session.plan, "link-degrade:A,B:delay=1.5,jitter=0,loss=0")
    session.do(commands.Change(inject=(fault,)))
    assert too_slow(testbed.latency(samples=20)) == ["B"]


def test_each_measurement_is_kept_with_the_faults_in_force(testbed):
    testbed.latency(samples=2)
    crash = testbed.inject("controller-crash", "A")
    testbed.latency(samples=2)
    stored = istn.load_result(testbed.folder)
    before, during = stored["latency_rounds"][-2:]
    assert before["at_s"] < crash.at_s < during["at_s"]
    assert (before["faults"], [f["target"] for f in during["faults"]]) == ([], ["A"])
    assert {row["controller"] for row in during["latency"]} == {"D", "E"}
    assert stored["latency"] == before["latency"]


@pytest.mark.side_by_side
def test_moving_the_controller_changes_the_latency_as_predicted(tmp_path):
    network = istn.load_network(ring.FILE)
    links = tuple(replace(link, delay_ms=link.delay_ms * 4) for link in network.links)
    expected_ms = {"A": {"A": 0, "B": 32, "G": 144}, "F": {"A": 144, "B": 112, "G": 0}}
    quickest_ms = {}
    for site in expected_ms:
        placement = ring.placement("", site, replace(network, links=links))
        with istn.deploy(placement, out=tmp_path / site) as testbed:
            quickest_ms[site] = {row.switch: min(row.rtt_ms) for row in testbed.latency(samples=20)}
    for switch in "ABG":
        near, far = sorted(expected_ms, key=lambda site: expected_ms[site][switch])
        # From the near site it answers sooner than light could from the far one.
        assert expected_ms[near][switch] < quickest_ms[near][switch] < expected_ms[far][switch]
        assert quickest_ms[far][switch] > expected_ms[far][switch]


def check_a_wire_said_to_take(inside, delay_ms, loss):
    fabric = inside.fabric
    wire = fabric.link_wires[fabric.plan.links_at["A"]["B"].number][1]
    fabric.wires.impair(wire, Impairment(loss=loss))
    try:
        check_wires([replace(wire, delay_ms=delay_ms)], 1)
    finally:
        fabric.wires.impair(wire, Impairment())


@pytest.mark.parametrize(
    ("delay_ms", "loss", "found"), [(90, 0, "took"), (1, 0, "took"), (4, 1, "carried nothing")]
)
def test_a_wire_with_the_wrong_delay_is_an_error(testbed, delay_ms, loss, found):
    with pytest.raises(istn.TestbedError, match=f"should take {delay_ms}.000 ms and {found}"):
        testbed._session.remote.call(check_a_wire_said_to_take, delay_ms, loss)
