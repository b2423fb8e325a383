"""Looking into sites and links, and pinging, on the ring."""

import contextlib
import re

import pytest

from emulation.commands import Change, InspectLink, InspectSite, Ping
from emulation.faults.catalogue import parse_fault
from emulation.results.ping import Way
from tests import ring
from tests.testbed.checks import eventually
from topologies.errors import InputError

pytestmark = pytest.mark.side_by_side


def strike(testbed, fault):
    session = testbed._session
    session.do(Change((parse_fault(session.plan, fault),)))


def site(testbed, id_):
    return testbed._session.do(InspectSite(id_))


def link(testbed, a, b):
    session = testbed._session
    return session.do(InspectLink(session.plan.links_at[a][b].number))


def ping(testbed, source, target):
    return testbed._session.do(Ping(source, target))


def way(sites, ending="delivered"):
    return Way(tuple(sites), ending)


@contextlib.contextmanager
def pings_to_g_get(testbed, **actions):
    """By site. A neighbour's name in braces stands for the port that leads to it."""
    match, plan = "priority=999,icmp,nw_dst=10.0.0.7", testbed._session.plan

    def ofctl(id_, command, *words):
        name = plan.sites[id_].name
        done = testbed.run(id_, ["ovs-ofctl", "-O", "OpenFlow13", command, name, *words])
        assert done.returncode == 0, done.stderr

    try:
        for id_, action in actions.items():
            ports = {other: link.port(id_) for other, link in plan.links_at[id_].items()}
            ofctl(id_, "add-flow", f"{match},actions={action.format(**ports)}")
        yield
    finally:
        for id_ in actions:
            ofctl(id_, "del-flows", "--strict", match)


def test_the_ring_at_rest(testbed):
    found = ping(testbed, "B", "G")
    assert (found.there, found.back) == (way("BCDFG"), way("GFDCB"))
    assert len(found.rtt_ms) == found.sent == 3 and min(found.rtt_ms) >= 2 * (6 + 5 + 3)

    state = site(testbed, "G")
    assert list(state.roles.items()) == [("D", "master"), ("E", "slave"), ("A", "slave")]
    assert (state.control_path, state.path_back) == (tuple("DFG"), tuple("GFD"))
    to_b = "table=0, n_packets=3, priority=100,ip,nw_dst=10.0.0.2 actions=dec_ttl,output:2"
    eventually(lambda: to_b in site(testbed, "G").flows)  # A switch counts twice a second.
    priorities = [int(re.search(r"priority=(\d+)", line)[1]) for line in state.flows]
    assert priorities == [200] * 2 + [100] * len(ring.MASTERS)
    assert {line.split(",")[1] for line in site(testbed, "A").groups} == {"type=ff"}

    assert link(testbed, "D", "F") == (3, 0, 0, None, ("F", "G", "sat"))
    assert link(testbed, "A", "C").control_of == ()
    with pytest.raises(InputError, match="two different hosts"):
        ping(testbed, "B", "B")


def test_the_way_is_that_of_the_tables(testbed):
    # C floods, and A sends its copy round by E. So two copies reach D.
    with pings_to_g_get(testbed, C="flood", A="{E}", E="{D}"):
        with pings_to_g_get(testbed, D="drop"):
            found = ping(testbed, "B", "G")
            assert (found.there, found.rtt_ms) == (way("BCAED", "dropped"), ())
        found = ping(testbed, "B", "G")
        assert found.there == way("BCDFG") and len(found.rtt_ms) == 3  # Each was answered twice.
    with pings_to_g_get(testbed, C="mod_nw_dst:10.0.0.5,{D}"):
        assert ping(testbed, "B", "G").there == way("BCDE")
    with pings_to_g_get(testbed, C="dec_ttl,{A}", A="{B}"):
        assert ping(testbed, "B", "G").there == way("BCABC", "loop")


def test_a_link_that_is_slow_and_then_cut(testbed):
    strike(testbed, "link-degrade:C,D:delay=20,loss=0")
    assert min(ping(testbed, "C", "D").rtt_ms) >= 2 * (5 + 20)
    strike(testbed, "link-down:C,D")
    eventually(lambda: site(testbed, "C").control_path == tuple("DEABC"))
    assert link(testbed, "C", "D") == (25, 0, 1, None, ())
    assert link(testbed, "A", "B").control_of == ("B", "C")
    eventually(lambda: (found := ping(testbed, "C", "D")).there == way("CBAED") and found.rtt_ms)


def test_dead_controllers_and_switches(testbed):
    strike(testbed, "controller-crash:D")
    eventually(lambda: site(testbed, "G").control_path == tuple("EDFG"))
    assert site(testbed, "G").roles == {"D": None, "E": "master", "A": "slave"}

    strike(testbed, "node-down:G")
    assert site(testbed, "G")[1:] == (None, None, None, None)
    found = ping(testbed, "G", "F")
    assert (found.rtt_ms, found.there) == ((), way("G", "switch off"))
