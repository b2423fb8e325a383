"""Reading what Open vSwitch 3.1 and ping print."""

import pytest

from emulation.measure.inspection import capped, round_trips_ms
from emulation.network.daemons.ovs import datapath_actions, flow_lines
from emulation.network.flow_paths import outputs
from ryu_apps import clock

PORTS = """netdev@ovs-netdev: hit:15 missed:6
  s1:
    s1 65534/5: (tap)
    s1-eth1 1/2: (system)
    s1-eth2 2/1: (system)
    s1-eth3 3/4: (system)
"""
TO_CONTROLLER = "userspace(pid=0,controller(reason=1,dont_send=1,controller_id=0,max_len=65535))"
SENT = {"nw_dst": "10.0.0.4"}


@pytest.mark.parametrize(
    ("actions", "changes"),
    [
        ("drop", []),
        ("set(skb_priority(0x1)),5,1,4", [(65534, {}), (2, {}), (3, {})]),
        (f"2,{TO_CONTROLLER}", [(1, {}), ("to controller", {})]),
        (
            "1,set(ipv4(dst=10.0.0.5,tos=0x8/0xfc)),4",
            [(2, {}), (3, {"nw_dst": "10.0.0.5", "nw_tos": "0x8"})],
        ),
        (
            "push_vlan(vid=5,pcp=0),1,pop_vlan,4",
            [(2, {"dl_vlan": "5", "dl_vlan_pcp": "0"}), (3, {})],
        ),
        ("push_mpls(label=7,tc=0,ttl=255,bos=1,eth_type=0x8847),1", [("unknown", {})]),
        ("ct,recirc(0x2)", [("unknown", {})]),
    ],
)
def test_each_copy_leaves_by_its_openflow_port_with_its_own_headers(actions, changes):
    found = datapath_actions(f"Final flow: unchanged\nDatapath actions: {actions}\n", PORTS)
    assert list(outputs(found, SENT)) == [(port, SENT | changed) for port, changed in changes]


def test_a_switch_that_does_not_answer_is_not_said_to_drop():
    assert list(outputs(None, SENT)) == [("unknown", SENT)]


def test_flows_come_table_by_table_without_noise():
    listing = "".join(
        f" cookie=0xd20e1a6b, duration=2.220s, table={table}, n_packets=3, n_bytes=294, {rest}\n"
        for table, rest in [(10, "ip actions=drop"), (2, "priority=9 actions=FLOOD")]
    )
    assert flow_lines(listing) == [
        "table=2, n_packets=3, priority=9 actions=FLOOD",
        "table=10, n_packets=3, ip actions=drop",
    ]


def test_a_long_table_says_how_much_is_left_out():
    assert capped(["flow"] * 500) == ("flow",) * 500
    assert capped(["flow"] * 1700) == ("flow",) * 500 + ("… and 1,200 more",)


def test_round_trips_are_first_answers_in_the_networks_time(monkeypatch):
    monkeypatch.setattr(clock, "_factor", 10)
    output = """64 bytes from 10.0.0.7: icmp_seq=3 ttl=251 time=81.5 ms
From 10.0.0.2 icmp_seq=2 Destination Host Unreachable
64 bytes from 10.0.0.7: icmp_seq=3 ttl=250 time=140 ms (DUP!)
64 bytes from 10.0.0.7: icmp_seq=1 ttl=251 time=4210 ms
"""
    assert round_trips_ms(output) == (421, 8.15)
