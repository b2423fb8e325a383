import contextlib
import os
import signal
import subprocess
from pathlib import Path

import pytest

import istn
from emulation.network.registry import running_testbeds
from tests import ring
from tests.testbed.checks import eventually, pings_ms
from tests.testbed.session import started

pytestmark = pytest.mark.side_by_side

SMALL = "--topo", ring.FILE, "-k", 0, "-m", 2


def processes_in(namespace):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.readlink(process / "ns/pid") == namespace:
                found.append((process / "comm").read_text().strip())
    return found


def the_host():
    commands = ["ip -brief link", "ip -brief address", "ip route", "ip netns", "ss -Hlx src /run/*"]
    listings = [subprocess.check_output(command.split(), text=True) for command in commands]
    return listings, Path("/proc/mounts").read_text(), Path("/run/istn").exists()


@pytest.mark.parametrize(
    ("ending", "status", "error"),
    [
        ("exit", 0, None),
        ("interrupt", 130, "interrupted"),
        ("kill", -signal.SIGKILL, None),
        ("failure", 1, "the testbed ended by itself"),
    ],
)
def test_nothing_is_left_and_what_was_measured_is_kept(request, tmp_path, ending, status, error):
    before = the_host()
    flags, until = ["--cli"], "Type `help`"
    if ending != "exit":
        flags, until = ["--fault", "controller-freeze", "--repeat", "100"], "Injecting"
    with started(tmp_path, *SMALL, *flags, until=until) as launcher:
        (running,) = [each for each in running_testbeds() if each.folder == tmp_path]
        namespace = os.readlink(f"/proc/{running.pid}/ns/pid")
        # Held open, or the kernel could give its number to another namespace.
        held = os.open(f"/proc/{running.pid}/ns/pid", os.O_RDONLY)
        request.addfinalizer(lambda: os.close(held))
        assert {"ovs-vswitchd", "ospfd"} <= set(processes_in(namespace))
        assert the_host() == before
        if ending == "failure":
            os.kill(running.pid, signal.SIGKILL)
        elif ending != "exit":
            launcher.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
        output = launcher.communicate("exit\n", timeout=60)[0]
    assert launcher.returncode == status and "Traceback" not in output
    eventually(lambda: not processes_in(namespace), 20 * (ending == "kill"))
    assert the_host() == before
    result = ring.result_in(tmp_path)
    assert result["partial"] == (ending != "exit") and len(result["latency"]) == 7
    assert result["error"] is error is None or error in result["error"]


def test_two_testbeds_at_once_do_not_meet(tmp_path):
    placement = ring.placement("", "AD")
    with (
        istn.deploy(placement, out=tmp_path / "one") as one,
        istn.deploy(placement, out=tmp_path / "two") as two,
    ):
        one.inject("controller-crash", "A")
        assert set(one.masters().values()) == {"D"}
        eventually(lambda: set(two.masters().values()) == {"A", "D"})
        assert pings_ms(one, "A", "G") and pings_ms(two, "A", "G")
        assert "--testbed" in ring.command("exec", "A", "--", "true", status=2).stderr


HOST_WITH_DAEMONS = """
set -e
mount -t tmpfs tmpfs /run; mount -t tmpfs tmpfs /var/tmp
ip link set lo up
mkdir /run/openvswitch; install -d -o frr -g frr /run/frr
ovsdb-tool create /run/conf.db
ovsdb-server /run/conf.db --remote=punix:/run/openvswitch/db.sock --pidfile --detach -vsyslog:off
ovs-vswitchd --pidfile --detach -vsyslog:off
ovs-vsctl add-br s1 -- set Bridge s1 datapath_type=netdev
ovs-ofctl add-flow s1 priority=77,actions=drop
/usr/lib/frr/zebra -d -P 0 -f /dev/null
state() {
    ovs-vsctl show; ovs-ofctl --no-stats dump-flows s1; ip -brief link; ls /run/frr /run/openvswitch
    cat /run/openvswitch/*.pid /run/frr/*.pid
    vtysh -d zebra -c 'show interface brief'
}
state >"$0/before"
"$@" --out "$0/run"
state >"$0/after"
"""


def test_a_hosts_own_open_vswitch_and_frr_are_untouched(tmp_path):
    """The "host" is a set of namespaces made for this test, whose daemons end with it."""
    host = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    deploy = [*ring.ISTN, "deploy", *map(str, SMALL), "--samples", "2", "--fault", "none"]
    subprocess.run([*host, "sh", "-c", HOST_WITH_DAEMONS, tmp_path, *deploy], check=True)
    before = (tmp_path / "before").read_text()
    assert "priority=77" in before and "zebra.vty" in before
    assert (tmp_path / "after").read_text() == before
    assert not ring.result_in(tmp_path / "run")["partial"]
