"""Mininet's prompt, and a second terminal beside it."""

import os
import pty
import re
import select
import subprocess
import time

import pytest

from tests import ring
from tests.testbed.checks import check_record
from tests.testbed.session import INTERRUPTIBLE, started

pytestmark = pytest.mark.side_by_side

MISTAKES = ["nonsense", "link A", "link A D down", 'h1 echo "x', "h1 exit", "fault", "fault x"]
MISTAKES += ["heal 9", "roles Z", "iperf h1", "py 1/0", "px exit()", "pingall x", "dpctl", "xterm"]

# Sent to another thread, the signal does not interrupt the wait for a key. Nor does a Ctrl-C
# that comes while a key is being handled, but that moment is too short to aim at.
UNNOTICED_CTRL_C = (
    b"px import signal, threading; "
    b"threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()\n"
)


def test_a_students_session(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")  # So that `status` gives the folder on one line.
    with started(tmp_path, *ring.FLAGS, "--cli", "--pcap") as launcher:
        rows = ring.command("status").stdout.splitlines()  # Another test may run a ring too.
        (row,) = [line for line in rows if " ring " in line and str(tmp_path) in line]

        def at(site, *words, status=0):
            flags = "--testbed", row.split()[0]
            return ring.command("exec", *flags, site, "--", *words, status=status).stdout

        assert "nw_dst=10.0.0.7" in at("B", "ovs-ofctl", "dump-flows", "s2")
        assert at("A", "vtysh", "-c", "show ip ospf neighbor").count("Full") == 3
        assert "saved to /etc/frr/ospfd.conf" in at("A", "vtysh", "-c", "write")
        assert '"master"' in at("A", "curl", "-s", "127.0.0.1:6680/roles")
        assert "10.1.0.1" in at("B", "tcpdump", "-nc", "1", "-i", "s2-ctl2", "src", "10.1.0.1")
        at("h1", "sh", "-c", "ip address | grep -q 10.0.0.1/ && exit 7", status=7)

        typed = [*MISTAKES, "pingall 10", "link s1 s2 down", "s1 ip -brief link", "link A B up"]
        typed += ["link s3 h3 down", "heal", "h3 ip link show h3-eth0"]
        typed += ["net", "dpctl dump-groups", "iperf A B", "fault controller-crash A"]
        typed += ["roles B", "heal", "latency B", "placement", "help fault", "report", "exit"]
        output = launcher.communicate("\n".join(typed) + "\n", timeout=200)[0]
    assert launcher.returncode == 0 and "Traceback" not in output
    assert re.search("h3-eth0.*LOWER_UP", output)
    for expected in (
        r"0% dropped \(56/56 received\)",
        r"s1-eth2\S* +DOWN",
        r"s1-ctl2\S* +DOWN",
        r"s2 s2-eth1:h2-eth0 s2-eth2:s1-eth2",
        r"type=ff",
        r"Results: [\d.]+ \w+/sec",
        r"B +s2 +\(down\) +MASTER +slave",
        r"B +A +8.00 +\d",
        r"Usage: fault KIND",
    ):
        assert re.search(expected, output), expected
    assert [fault["kind"] for fault in ring.result_in(tmp_path)["faults"]] == ["controller-crash"]
    check_record(tmp_path)
    # A link that was taken down by hand has no report, so its period alone tells of it.
    periods = ring.result_in(tmp_path)["periods"]
    down, up = [period for period in periods if period["cause"] in ("injection", "healing")][:2]
    assert [(fault["kind"], fault["sites"]) for fault in down["faults"]] == [
        ("link-down", ["A", "B"])
    ]
    assert (down["shown_in"], up["cause"], up["faults"]) == (None, "healing", [])
    capture = ["tcpdump", "-nvr", tmp_path / "pcap/s1-openflow.pcap"]
    assert "type ROLE_REPLY" in subprocess.check_output(capture, text=True)


def test_completion_and_ctrl_c_in_a_terminal(tmp_path):
    terminal, theirs = pty.openpty()
    flags = ["--topo", ring.FILE, "-k", "0", "-m", "1", "--routing", "static", "--samples", "1"]
    command = [
        "setsid",
        "--ctty",
        *INTERRUPTIBLE,
        *ring.ISTN,
        "deploy",
        *flags,
        "--cli",
        "--out",
        tmp_path,
    ]

    def after(keys, expected):
        os.write(terminal, keys)
        seen = b""
        while expected not in seen:
            assert select.select([terminal], [], [], 60)[0], seen
            seen += os.read(terminal, 4096)

    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as launcher:
        try:
            after(b"", b"mininet> ")
            after(b"fault link-bl\t", b"link-blackhole")
            after(b"\x03", b"mininet> ")
            after(UNNOTICED_CTRL_C, b"\nmininet> \r\nmininet> ")
            after(b"h1 ping h2\n", b"bytes from")
            after(b"\x03", b"mininet> ")
            # A fault with random loss is watched for three seconds, and injected within one.
            os.write(terminal, b"fault link-degrade F,G loss=50\n")
            time.sleep(2.5)
            after(b"\x03", b"The fault is in place until `heal`")
            after(b"fault\n", b"1. link-degrade")
            after(b"exit\n", b"Results:")
            assert launcher.wait(60) == 0
        finally:
            launcher.kill()
            os.close(terminal)
            os.close(theirs)
    assert [fault["interrupted"] for fault in ring.result_in(tmp_path)["faults"]] == [True]
    check_record(tmp_path)
