from dataclasses import replace

import pytest

import istn
from emulation.faults.catalogue import KINDS, default_faults, parse_fault
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from tests import ring

BUSIEST = {
    "controller-crash": {"D"},
    "controller-freeze": {"D"},
    # D–F carries more, but has no detour on the ground.
    "link-down": {"A", "B"},
    "link-blackhole": {"A", "B"},
    "link-degrade": {"A", "B"},
    "link-congest": {"A", "B"},
    "node-down": {"D"},
    "gateway-down": {"F"},
    "satellite-down": {"sat"},
    "rain-fade": {"F"},
    "partition": {"F", "G"},
    "flash-crowd": {"D"},
}


@pytest.mark.parametrize("kind", KINDS)
def test_busiest_target(kind):
    plan = make_plan(ring.placement(), Options(bandwidth_mbps=10))
    assert set(parse_fault(plan, f"{kind}:busiest").sites) == BUSIEST[kind]


def test_overlapping_impairments_add_up(plan):
    first = parse_fault(plan, "link-degrade:A,B:loss=50%,delay=3ms")
    second = parse_fault(plan, "link-degrade:b,a:loss=50")
    both = (first.damage + second.damage).impairment(plan.links_at["A"]["B"].number)
    assert (both.loss, both.delay_ms, both.jitter_ms) == (0.75, 3, 0)


def test_a_label_may_hold_a_comma_and_a_shared_one_is_refused():
    network = istn.load_network(ring.FILE)
    labels = {"A": "Washington, DC", "C": "Twin", "E": "Twin"}
    nodes = tuple(replace(node, label=labels.get(node.id, node.label)) for node in network.nodes)
    plan = make_plan(ring.placement(network=replace(network, nodes=nodes)), Options())
    assert parse_fault(plan, "link-down:Washington, DC,B").sites == ("A", "B")
    with pytest.raises(istn.InputError, match="use one of their ids: C, E"):
        parse_fault(plan, "node-down:Twin")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link-dwn", "did you mean link-down"),
        ("controller-crash:B", "not a controller's site; name one of A; D; E"),
        ("gateway-down:A", "not a gateway; name one of B; F"),
        ("link-down:A", "two ends"),
        ("link-down:A,D", "no link joins A and D"),
        ("link-down:A,Z", "no site 'Z'"),
        ("link-down:A,B:loss=5", "takes none"),
        ("link-degrade:A,B:loss=101", "percentage"),
        ("link-degrade:A,B:delay=nan", "give a number from 0 to 10000, in ms"),
        ("link-degrade:A,B:delay=1,jitter=2", "speed of light"),
        ("partition:A,B,C,D,E,F,G", "not all"),
    ],
)
def test_a_bad_fault_is_refused_with_the_fix(plan, text, message):
    with pytest.raises(istn.InputError, match=message):
        parse_fault(plan, text)


def test_default_faults_leave_out_what_cannot_fail_over(plan):
    faults, notes = default_faults(plan)
    assert [fault.kind for fault in faults] == ["controller-crash", "link-down", "gateway-down"]
    assert not notes
    faults, notes = default_faults(make_plan(ring.placement("B", "A"), Options()))
    assert [fault.kind for fault in faults] == ["link-down"]
    assert ["nothing to fail over to" in note for note in notes] == [True, True]
