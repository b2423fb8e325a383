import os
import platform
import subprocess
from pathlib import Path

import pytest

from istn.setup import apt, machine, probes
from topologies import InputError


@pytest.fixture(autouse=True)
def restore_path(monkeypatch):
    monkeypatch.setenv("PATH", os.environ["PATH"])


def without(monkeypatch, *programs):
    find = machine.find_program
    monkeypatch.setattr(machine, "find_program", lambda name: name not in programs and find(name))


def test_programs_outside_a_users_path_are_found_and_put_on_it(monkeypatch):
    monkeypatch.setenv("PATH", "/usr/bin")
    machine.require_machine()
    assert subprocess.check_output(["ovs-vswitchd", "--version"]).startswith(b"ovs-vswitchd")


@pytest.mark.parametrize(
    ("system", "release", "message"),
    [
        ("Darwin", "23.1.0", "needs Linux, and this is Darwin"),
        ("Linux", "4.4.0-19041-Microsoft", "5.3 or later.*WSL 2"),
        ("Linux", "5.2.21", "5.3 or later"),
    ],
)
def test_other_systems_are_refused(monkeypatch, system, release, message):
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "release", lambda: release)
    with pytest.raises(InputError, match=message):
        machine.require_machine()


@pytest.mark.parametrize("release", ["5.3.0", "5.15.0-91-generic", "6.1-rc1"])
def test_kernel_versions_compare_as_numbers(monkeypatch, release):
    monkeypatch.setattr(platform, "release", lambda: release)
    assert machine.system_lack() is None


def test_every_lack_is_named_at_once_with_its_fix(monkeypatch, tmp_path):
    without(monkeypatch, "mnexec", "/usr/lib/frr/ospfd")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(machine, "TUN", tmp_path / "tun")
    with pytest.raises(InputError) as error:
        machine.require_machine()
    root, programs, tun = str(error.value).splitlines()
    assert "`sudo /" in root
    assert "mnexec, /usr/lib/frr/ospfd" in programs
    assert "apt-get install mininet frr`" in programs
    assert "modprobe tun" in tun


def test_apt_is_not_advised_where_there_is_none(monkeypatch):
    without(monkeypatch, "apt-get", "iperf")
    with pytest.raises(InputError, match="iperf with this system's package manager"):
        machine.require_machine()


def test_the_netem_probe_fails_only_for_want_of_netem():
    command = ["unshare", "-n", "tc", "qdisc", "add", "dev", "lo", "root", "netem"]
    env = {"PATH": machine.search_path()}
    result = subprocess.run(command, env=env, capture_output=True, text=True)
    assert probes.has_netem() == ("qdisc kind is unknown" not in result.stderr)


def test_an_upgrade_of_the_hosts_daemons_is_refused():
    fresh = "Inst frr (8.4.4 Debian:12 [amd64])\nInst libc6 [2.36-9] (2.36-10 Debian:12 [amd64])\n"
    apt.refuse_upgrades(fresh)
    upgrade = "Inst openvswitch-common [3.1.0-1] (3.1.0-2 Debian:12 [amd64])\n"
    with pytest.raises(InputError, match="would upgrade openvswitch-common, which"):
        apt.refuse_upgrades(fresh + upgrade)


@pytest.mark.parametrize(
    ("package", "call", "passed_on"),
    [
        ("frr", "invoke-rc.d frr start", ""),
        ("libc6", "deb-systemd-invoke restart frr.service", ""),
        ("frr", "deb-systemd-helper enable frr.service", "update-state frr.service"),
        ("logrotate", "deb-systemd-helper enable logrotate.timer", "enable logrotate.timer"),
        ("openvswitch-switch", "update-rc.d ovs defaults", "ovs defaults-disabled"),
        ("procps", "update-rc.d procps defaults", "procps defaults"),
    ],
)
def test_packages_can_neither_start_services_nor_enable_ours(tmp_path, package, call, passed_on):
    stand_ins, real = tmp_path / "stand-ins", tmp_path / "real"
    stand_ins.mkdir()
    real.mkdir()
    apt.write_stand_ins(stand_ins)
    helper = Path(real, call.split()[0])
    helper.write_text('#!/bin/sh\necho "$@"')
    helper.chmod(0o755)
    env = {"PATH": f"{stand_ins}:{real}", "DPKG_MAINTSCRIPT_PACKAGE": package}
    assert subprocess.check_output(call.split(), env=env, text=True).strip() == passed_on
