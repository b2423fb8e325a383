"""Shared queues, the congestion fault and its figures, with no testbed."""

from dataclasses import replace

import pytest

import istn
from emulation.analysis.congestion import UnderCongestion, takeovers_from_running
from emulation.analysis.trace import Event, Request
from emulation.analysis.window import Window
from emulation.faults.catalogue import parse_fault
from emulation.network import wires
from emulation.network.wires import netem
from emulation.network.wires.delayline import Direction, PrioritySender
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.results import SwitchOutcome
from tests import ring


def wires_of_a_link():
    """A thousand bytes take 1 ms."""
    control, data = Direction(0, is_control=True), Direction(1)
    for wire in (control, data):
        wire.set(0, 8e6, 0, 0)
    return control, data


def sent_ms(sender, now):
    return [(frame[:1], round(at * 1000, 6)) for at, _, frame in sender.started(now)]


def test_control_waits_for_the_frame_that_has_begun_and_for_no_other():
    (control, data), sender = wires_of_a_link(), PrioritySender()
    for name in (b"a", b"b", b"c"):
        sender.add(0, data, name * 1000)
    assert sent_ms(sender, 0.0005) == [(b"a", 1)]
    sender.add(0.0005, control, b"x" * 100)
    sender.add(0.0005, data, bytes.fromhex("002320000001").ljust(100))  # BFD
    assert sent_ms(sender, 1) == [(b"x", 1.1), (b"\0", 1.2), (b"b", 2.2), (b"c", 3.2)]


def test_a_full_data_queue_drops_data_and_no_control():
    (control, data), sender = wires_of_a_link(), PrioritySender()
    for wire, name in 100 * [(data, b"d")] + 10 * [(control, b"c")]:
        sender.add(0, wire, name * 1000)
    names = [name for name, _ in sent_ms(sender, 1)]
    assert names.count(b"c") == 10
    assert names.count(b"d") in (50, 51)


@pytest.mark.parametrize("control_plane", ["in-band", "prioritised"])
def test_in_band_is_refused_with_no_bandwidth_and_on_netem(control_plane):
    with pytest.raises(istn.InputError, match="add --bandwidth"):
        make_plan(ring.placement(), Options(control_plane=control_plane))
    with pytest.raises(istn.InputError, match="leave out --delay"):
        Options(control_plane=control_plane, bandwidth_mbps=10, delay="netem")


def test_auto_passes_over_netem_in_band_and_says_why(monkeypatch):
    for module in (wires, netem):
        monkeypatch.setattr(module, "kernel_can", lambda setting: True)
    plan = make_plan(ring.placement(), Options(control_plane="in-band", bandwidth_mbps=10))
    chosen, [note] = wires.choose_wires(plan, None)
    assert chosen.name == "userspace"
    assert "because netem cannot give a link's control wire and data wire one queue" in note


def test_links_with_no_bandwidth_are_counted_in_a_note():
    network = istn.load_network(ring.FILE)
    links = (replace(network.links[0], bandwidth_mbps=10), *network.links[1:])
    placement = ring.placement(network=replace(network, links=links))
    [note] = make_plan(placement, Options(control_plane="in-band")).notes
    assert note.startswith("9 of 10 links have no limit")
    assert not make_plan(placement, Options(control_plane="in-band", bandwidth_mbps=5)).notes


def test_rates_add_up_and_the_usual_one_overloads_the_link():
    plan = make_plan(ring.placement(), Options(bandwidth_mbps=10))
    usual, given = (parse_fault(plan, f"link-congest:{t}") for t in ("A,B", "B,A:rate=3Mbit/s"))
    assert (usual.damage + given.damage).congested == {plan.links_at["A"]["B"].number: 15}


@pytest.mark.parametrize(
    ("mbps", "setting", "fix"),
    [
        (None, ":rate=5", "--bandwidth 10"),
        (10, ":rate=0", "0.001 Mbit/s or more"),
        (10, ":rate=-1", "Mbit/s"),
        (10, ":rate=nan", "Mbit/s"),
        (10, ":rate=5000", "at most 250"),
        (1000, "", "lower the link's bandwidth"),
    ],
)
def test_congestion_that_cannot_be_made_is_refused(mbps, setting, fix):
    plan = make_plan(ring.placement(), Options(bandwidth_mbps=mbps))
    with pytest.raises(istn.InputError, match=fix):
        parse_fault(plan, f"link-congest:A,B{setting}")


def watched(*echoes):
    """The window runs from 10 s to 20 s. An echo is its sending, and its round trip or None."""
    window = Window()
    window.open(10, 10, 0, healthy=True)
    window.close(20)
    seen = UnderCongestion(window, {"B": Event("A", "master", 0, "B", generation=1)})
    for sent_at, rtt_s in echoes:
        sent = Request("A", "B", "echo", sent_at, 0.01)
        seen.add(sent)
        if rtt_s is not None:
            seen.add(sent._replace(answered_at=sent_at + rtt_s))
    return seen


def figures(seen, now=21):
    row = seen.round_trips("B", 8, now)
    return row.answered, row.unanswered, row.least_ms, row.median_ms, row.worst_ms


def test_round_trips_are_those_of_the_echoes_sent_in_the_window():
    seen = watched((9, 5), (11, 0.108), (12, 0.008), (19.9, 0.7), (20.1, 0.001))
    assert figures(seen) == (3, 0, 8, 108, 700)
    assert figures(watched()) == (0, 0, None, None, None)


def test_an_unanswered_echo_is_infinite_unless_it_may_yet_come():
    seen = watched((11, 0.1), (12, None), (19.5, None))
    assert figures(seen, now=20) == (1, 1, 100, 100, None)
    assert figures(seen, now=21) == (1, 2, 100, None, None)


def test_echoes_of_a_controller_that_is_not_the_master_are_left_out():
    seen = watched((11, 0.1))
    seen.add(Event("D", "master", 12, "B", generation=2))
    for sender, sent_at, answered_at in (("A", 13, None), ("A", 14, 19), ("D", 15, 15.02)):
        sent = Request(sender, "B", "echo", sent_at, 0.01)
        seen.add(sent)
        if answered_at:
            seen.add(sent._replace(answered_at=answered_at, as_master=sender == "D"))
    assert figures(seen) == (2, 0, 20, 20, 100)


def test_a_link_is_taken_for_dead_only_in_the_window():
    seen = watched()
    seen.add(Event("A", "links", 9, down=[1]))
    assert not seen.taken_for_dead
    seen.add(Event("A", "links", 12, down=[2]))
    assert seen.taken_for_dead == {2}


def test_only_what_befalls_a_running_controller_is_laid_to_congestion():
    seen = watched()
    for peer, at in (("A", 9), ("A", 11), ("D", 11), ("A", 12), ("A", 21)):
        seen.add(Event("E", "suspected", at, peer=peer))
    assert seen.false_suspicions(failed={"D"}) == 2
    blank = dict.fromkeys(("failover_ms", "floor_ms", "outage_ms", "rerouting_ms"))
    switch = SwitchOutcome(
        switch="C",
        old_master="D",
        new_master="A",
        takeovers=(("A", 40), ("E", 300), ("A", 500)),
        predicted_rtt_ms=None,
        rtt_ms=(),
        **blank,
    )
    assert takeovers_from_running([switch], failed={"D"}) == 2
    assert takeovers_from_running([replace(switch, takeovers=())], failed=()) == 0
