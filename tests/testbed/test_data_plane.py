import itertools
import re
import sys

import networkx as nx
import pytest

import istn
from emulation import commands
from emulation.faults.catalogue import parse_fault
from tests import ring
from tests.testbed.checks import eventually, pings_ms

pytestmark = pytest.mark.side_by_side

TRANSFER = """
import os, socket, sys, time
if sys.argv[1] == "serve":
    server = socket.create_server(("", 7000))
    server.settimeout(40)
    if not os.fork():
        os.closerange(1, 3)
        peer, size = server.accept()[0], 0
        while data := peer.recv(65536):
            size += len(data)
        peer.sendall(str(size).encode())
else:
    began, sock = time.monotonic(), socket.create_connection((sys.argv[1], 7000), 40)
    sock.sendall(bytes(500_000))
    sock.shutdown(socket.SHUT_WR)
    print(sock.recv(100).decode(), time.monotonic() - began)
"""


def transfer_s(testbed, source, target):
    """Send half a megabyte by TCP."""
    testbed.run(target, [sys.executable, "-c", TRANSFER, "serve"], host=True)
    words = [sys.executable, "-c", TRANSFER, testbed.host_address(target)]
    size, seconds = testbed.run(source, words, host=True).stdout.split()
    assert size == "500000"
    return float(seconds)


def flows(testbed, site):
    bridge = testbed._session.plan.sites[site].name
    listing = testbed.run(site, ["ovs-ofctl", "-O", "OpenFlow13", "dump-flows", bridge]).stdout
    return sorted(re.findall(r"priority=.*", listing))


def test_every_pair_of_hosts_pings_over_the_least_delay_path(testbed):
    graph = nx.Graph((k.a, k.b, {"weight": k.delay_ms}) for k in istn.load_network(ring.FILE).links)
    for source, target in itertools.combinations(graph, 2):
        delay_ms, path = nx.single_source_dijkstra(graph, source, target)
        words = ["ping", "-c", 1, "-w", 20, testbed.host_address(target)]
        reply = re.search(r"ttl=(\d+) time=([\d.]+)", testbed.run(source, words, host=True).stdout)
        assert 255 - int(reply[1]) == len(path) - 1
        assert float(reply[2]) >= 2 * delay_ms
    assert min(pings_ms(testbed, "sat", "A")) >= int(2 * (4 + 2 * ring.GEO_MS))


def test_tcp_works(testbed):
    assert transfer_s(testbed, "A", "G") > 2 * 0.036


def test_a_new_master_reconciles_the_table_it_inherits(testbed):
    right = flows(testbed, "B")
    testbed.run("B", ["ovs-ofctl", "add-flow", "s2", "priority=7,udp,actions=drop"])
    testbed.run("B", ["ovs-ofctl", "del-flows", "s2", f"ip,nw_dst={testbed.host_address('G')}"])
    assert len(set(right) ^ set(flows(testbed, "B"))) == 2
    testbed.inject("controller-crash", "A")
    eventually(lambda: flows(testbed, "B") == right)


def test_fast_failover_groups_need_no_controller(testbed):
    for controller in "ADE":
        add_fault(testbed, f"controller-freeze:{controller}")
    add_fault(testbed, "link-down:A,E")
    assert min(pings_ms(testbed, "A", "E")) >= (11 + 12) + (7 + 15)


def add_fault(testbed, text):
    session = testbed._session
    session.do(commands.Change(inject=(parse_fault(session.plan, text),)))


def test_reactive_forwarding_on_narrow_wires(tmp_path):
    options = {"forwarding": "reactive", "bandwidth_mbps": 4, "routing": "static"}
    with istn.deploy(ring.placement(), out=tmp_path, **options) as testbed:
        wanted = f"nw_dst={testbed.host_address('G')}"
        assert wanted not in str(flows(testbed, "B"))
        # The first packet goes from B to its master at A and back, before it even sets out.
        assert pings_ms(testbed, "B", "G", count=1)[0] >= 28 + 8
        assert wanted in str(flows(testbed, "B"))
        assert transfer_s(testbed, "B", "G") > 500_000 * 8 / 4e6
