"""The testbed with ospfd and tcpdump confined. tcpdump's profile is Debian's own."""

import contextlib
import subprocess
from pathlib import Path

import pytest

import istn
from tests import ring
from tests.testbed.wire_bench import TIME_SCALE

OSPFD = Path(__file__).with_name("ospfd.apparmor").read_text()
TCPDUMP = Path("/etc/apparmor.d/usr.bin.tcpdump")


@contextlib.contextmanager
def enforced(profile):
    Path("/proc/sys/kernel/printk_ratelimit").write_text("0")
    subprocess.run(["apparmor_parser", "--replace"], input=profile, text=True, check=True)
    try:
        yield
    finally:
        subprocess.run(["apparmor_parser", "--remove"], input=profile, text=True, check=True)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    path = tmp_path_factory.mktemp("network") / "pair.csv"
    path.write_text("source,target,delay_ms\nA,B,4\n")
    return ring.placement("", "A", istn.load_network(path))


def test_a_confined_testbed_routes_logs_captures_and_answers_vtysh(pair, tmp_path):
    with (
        enforced(OSPFD),
        enforced(TCPDUMP.read_text()),
        istn.deploy(pair, out=tmp_path, pcap=True, time_scale=TIME_SCALE) as testbed,
    ):
        confined = testbed.run("A", ["ps", "-eo", "label,comm"]).stdout
        assert confined.count("ospfd (enforce)") == 2 and "tcpdump (enforce)" in confined
        assert [len(row.rtt_ms) for row in testbed.latency(samples=2)] == [2, 2]
        vtysh = testbed.run("B", ["vtysh", "-c", "show ip ospf neighbor"], timeout_s=600)
        assert "Full" in vtysh.stdout and not vtysh.stderr
        watch = ["tcpdump", "-nc", "1", "-i", "any", "ip", "proto", "89"]
        assert "OSPFv2" in testbed.run("B", watch, timeout_s=600).stdout
    assert "did not answer" not in (tmp_path / "result.json").read_text()  # tcpdump, to a signal.
    assert "-> Full" in (tmp_path / "logs/s1-ospfd.log").read_text()
    capture = ["tcpdump", "-nvr", tmp_path / "pcap/s1-openflow.pcap"]
    assert "type ROLE_REPLY" in subprocess.check_output(capture, text=True)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ("", r"AppArmor denied this:\n(.*\n)*  ospfd: mknod /run/frr/ospfd.pid"),
        ("deny /run/frr/ospfd.pid rwk,", "AppArmor confines this program, and may be the cause"),
    ],
    ids=["recorded", "silent"],
)
def test_a_daemon_that_dies_of_a_denial_is_explained(pair, tmp_path, rule, said):
    with (
        enforced(OSPFD.replace("/run/frr/ospfd.pid rwk,", rule)),
        pytest.raises(istn.TestbedError, match=said),
        istn.deploy(pair, out=tmp_path, time_scale=TIME_SCALE),
    ):
        pass
