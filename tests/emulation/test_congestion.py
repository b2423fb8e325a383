"""Shared queues, the congestion fault and its figures, with no testbed."""

from dataclasses import replace

import pytest

import istn
from emulation.faults.catalogue import parse_fault
from emulation.network import wires
from emulation.network.wires import netem
from emulation.network.wires.delayline import Direction, PrioritySender
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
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
