"""Trouble between controllers moves no switch that its master still reaches.

The link B-C carries the heartbeats between A and D, and no switch's path to its master.
"""

import json

from tests import ring
from tests.testbed.checks import by_switch


def events_at(testbed, controller, since=0):
    url = f"127.0.0.1:6680/events?since={since}"
    return json.loads(testbed.run(controller, ["curl", "-s", url]).stdout)


def events_through(testbed, *fault, **settings):
    """What A, D and E record from a fault's injection until it is healed."""
    since = {controller: events_at(testbed, controller)["next"] for controller in "ADE"}
    report = testbed.inject(*fault, **settings)
    testbed.heal()
    assert testbed.masters() == ring.MASTERS
    found = (event for c, n in since.items() for event in events_at(testbed, c, n)["records"])
    return report, [(event["event"], event.get("switch") or event.get("peer")) for event in found]


def taken(events):
    return [switch for event, switch in events if event == "master"]


def test_controllers_that_suspect_each_other_across_a_blackhole_keep_their_switches(testbed):
    _, events = events_through(testbed, "link-blackhole", ["B", "C"])
    assert {("suspected", "A"), ("suspected", "D")} <= set(events)
    assert taken(events) == []


def test_a_cut_that_ospf_heals_moves_not_even_the_switch_behind_it(testbed):
    report, events = events_through(testbed, "link-down", ["A", "B"])
    assert by_switch(report)["B"].on_path
    assert taken(events) == []


def test_a_real_failure_after_a_false_suspicion_is_still_met_by_the_timeout(testbed):
    """The same count, where there is something to count. A lapse would take over two seconds."""
    events_through(testbed, "link-blackhole", ["B", "C"])
    report, events = events_through(testbed, "controller-freeze", "A")
    assert sorted(taken(events)) == ["A", "A", "B", "B"]
    assert by_switch(report)["B"].failover_ms < 1000
