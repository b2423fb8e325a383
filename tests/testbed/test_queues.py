"""OpenFlow queues, with iperf through them. tests/stock_kernel has the same on netem."""

import json
import re

import pytest

from tests import ring
from tests.testbed import queue_bench
from tests.testbed.checks import deployed, eventually, pings_ms
from tests.testbed.queue_bench import add_flows, carried_kbps, make_queues, sh

pytestmark = pytest.mark.slow
APPS = ["ryu.app.rest_qos", "ryu.app.rest_conf_switch", ring.ROOT / "examples/apps/qos_switch.py"]
S1 = f"{1:016}"


def about(*kbps):
    """A report of one second counts whole frames of 12 kbit, and may gain or lose two."""
    return pytest.approx(list(kbps), abs=30)


@pytest.fixture(scope="module")
def _deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queues")
    with deployed(queue_bench.placement(folder), out=folder / "run", apps=APPS) as testbed:
        yield testbed


def rest(testbed, method, path, body=None):
    words = ["curl", "-sf", "-X", method, f"localhost:8080/{path}"]
    done = testbed.run("b", words + ["-d", json.dumps(body)] * bool(body))
    assert done.returncode == 0, done.stdout
    return done.stdout and json.loads(done.stdout)[0]["command_result"]


def test_the_qos_lab_of_the_ryu_book(testbed):
    sh(testbed, "a", "ovs-vsctl set-manager ptcp:6632")
    rest(testbed, "PUT", f"v1.0/conf/switches/{S1}/ovsdb_addr", "tcp:10.1.0.1:6632")
    queues = [{"max_rate": "500000"}, {"min_rate": "800000"}]
    qos = {"port_name": "s1-eth2", "type": "linux-htb", "max_rate": "1000000", "queues": queues}
    # The app opens the database after it has answered the first request.
    eventually(lambda: rest(testbed, "POST", f"qos/queue/{S1}", qos)["result"] == "success")
    match = {"nw_dst": "10.0.0.2", "nw_proto": "UDP", "tp_dst": "5001"}
    rest(testbed, "POST", f"qos/rules/{S1}", {"match": match, "actions": {"queue": "1"}})
    assert min(pings_ms(testbed, "a", "b")) > 20
    assert carried_kbps(testbed, 0) == about(500)
    assert carried_kbps(testbed, 0, 1) == about(36, 964)
    counted = rest(testbed, "GET", f"qos/queue/status/{S1}")["1"]
    assert [queue["tx_packets"] > 100 for queue in counted] == [True, True]
    assert rest(testbed, "DELETE", f"qos/queue/{S1}") == "success"
    assert (
        sh(testbed, "a", "ovs-vsctl --all destroy qos -- --all destroy queue -- list mirror") == ""
    )
    assert carried_kbps(testbed, 0, offered="2000k", seconds=1)[0] > 1500


@pytest.mark.parametrize("host", ["127.0.0.1", "10.1.0.2"])
def test_a_database_that_is_not_open_gets_one_line(testbed, host):
    rest(testbed, "PUT", f"v1.0/conf/switches/{2:016}/ovsdb_addr", f"tcp:{host}:6632")
    line = (
        f"The app could not open s2's database at tcp:{host}:6632. Run `s2 ovs-vsctl set-manager "
        "ptcp:6632` first, and then give the app the address tcp:10.1.0.2:6632."
    )
    eventually(lambda: line in testbed.result["notes"])
    assert testbed.result["app_errors"] == []


def test_queues_keep_the_links_faults_and_share_what_those_leave(testbed):
    make_queues(testbed, "min-rate=200000", "min-rate=600000")
    testbed.inject("link-degrade", "a,b", delay=15, bandwidth=0.8)
    assert min(pings_ms(testbed, "a", "b")) > 50
    assert carried_kbps(testbed, 0, 1) == about(200, 600)


def test_queues_outlast_a_power_cut_and_leave_a_packets_own_mark(testbed):
    make_queues(testbed, "max-rate=300000", "max-rate=1000000")
    testbed.inject("node-down", "a")
    testbed.heal()
    add_flows(testbed, [1])
    pings_ms(testbed, "a", "b", count=1)
    assert carried_kbps(testbed, 0, 1) == about(300, 1000)
    sh(testbed, "b", "ovs-ofctl add-flow s2 priority=60000,icmp,in_port=2,nw_tos=104,actions=1")
    pings_ms(testbed, "a", "b", "-Q", 104, count=1)
    assert re.search(r"n_packets=[1-9]", sh(testbed, "b", "ovs-ofctl dump-flows s2 ip,nw_tos=104"))


def test_a_link_can_fail_after_a_tutorial_has_left_only_openflow_1_3_on(testbed):
    sh(testbed, "a", "ovs-vsctl set Bridge s1 protocols=OpenFlow13")
    testbed.inject("link-down", "a,b")
    assert "NO_FLOOD" in sh(testbed, "a", "ovs-ofctl show s1")


def test_rates_follow_slow_motion_and_the_prompt_names_a_mistake_at_once(tmp_path):
    queue_bench.placement(tmp_path)
    typed = """\
s1 ovs-vsctl set port s1-eth2 qos=@q -- --id=@q create qos type=linux-htb queues:0=@a \
-- --id=@a create queue other-config:max-rate=4000000 other-config:min-rate=1M
h2 timeout 4 iperf -s -u >/dev/null &
h1 sleep 0.2; iperf -c h2 -u -fk -b 3M -t 2
"""
    flags = ["--topo", tmp_path / "line.csv", "-k", 0, "-m", 1, "--routing", "static", "--cli"]
    flags += ["--slow-motion", 2, "--samples", 2, "--out", tmp_path / "run"]
    done = ring.command("deploy", *flags, typed=typed)
    assert float(re.findall(r"([\d.]+) Kbits/sec", done.stderr)[-1]) == pytest.approx(
        2000 * queue_bench.PAYLOAD, rel=0.05
    )
    assert "Queue 0 of s1-eth2 ignores min-rate=1M" in done.stderr
    assert any("ignores min-rate" in note for note in ring.result_in(tmp_path / "run")["notes"])
