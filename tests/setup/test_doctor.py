import os
import re
import subprocess
import sys

import pytest

from emulation import errors
from emulation.network.daemons import frr
from istn import cli
from istn.setup import machine, pins, probes, trial


@pytest.fixture
def doctor(monkeypatch, capsys):
    """Runs it without its two slow steps, with a trial that measures `rtt_ms`."""

    def run(rtt_ms=20.3):
        monkeypatch.setattr(probes, "python_lack", lambda: None)
        monkeypatch.setattr(trial, "deploy", lambda python: trial.Trial(rtt_ms, 20))
        return cli.main(["doctor"]), capsys.readouterr().out

    return run


@pytest.mark.side_by_side
@pytest.mark.slow
def test_it_really_deploys_and_leaves_the_host_as_it_was(capsys, monkeypatch, tmp_path):
    def host():
        command = "ip -br link; tc qdisc; cat /proc/mounts; ls -A"
        return subprocess.check_output(command, shell=True)

    monkeypatch.setenv("PATH", machine.search_path())
    monkeypatch.chdir(tmp_path)
    before = host()
    assert cli.main(["doctor"]) == 0
    output = capsys.readouterr().out
    assert float(re.search(r"of 20 ms was measured as ([\d.]+) ms", output)[1]) >= 20
    assert output.endswith("This machine has everything it needs.\n")
    assert host() == before


@pytest.mark.side_by_side
@pytest.mark.slow
def test_a_daemon_that_is_there_but_does_not_work_fails_the_trial(tmp_path):
    broken = tmp_path / "ovsdb-tool"
    broken.write_text("#!/bin/sh\necho 'libbroken.so is missing' >&2; exit 1")
    broken.chmod(0o755)
    env = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = [sys.executable, "-m", "istn", "doctor"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 2
    assert re.search(r"(?s)ok    programs.*LACK  trial deployment.*libbroken", done.stdout)
    assert "everything it needs" not in done.stdout


def test_a_missing_program_is_named_with_its_fix_and_nothing_is_deployed(monkeypatch, doctor):
    find = machine.find_program
    monkeypatch.setattr(machine, "find_program", lambda name: name != "tcpdump" and find(name))
    status, output = doctor()
    assert status == 2
    assert "sudo apt-get install tcpdump`" in output
    assert "trial" not in output


def test_without_root_it_gives_no_verdict(monkeypatch, doctor):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    _, output = doctor()
    assert "To deploy a tiny network as a test, run:\n    sudo " in output
    assert "everything it needs" not in output


def test_a_slow_trial_is_noted(doctor):
    assert "busy" not in doctor(rtt_ms=20.3)[1]
    assert "31.0 ms: this machine is busy" in doctor(rtt_ms=31)[1]


@pytest.mark.parametrize(
    ("program", "version", "status", "line"),
    [
        ("FRR", "8.4.4", 0, "ok    FRR +8.4.4"),
        ("FRR", "6.0.2", 2, "LACK  FRR +OSPF needs FRR 7.2"),
        ("FRR", "99.0", 0, "note  FRR +99.0 has not been tested"),
        ("FRR", "unknown", 0, "note  FRR +unknown has not been tested"),
        ("Open vSwitch", "2.5.9", 0, "note  Open vSwitch +2.5.9 has not been tested"),
    ],
)
def test_versions_are_judged(monkeypatch, doctor, program, version, status, line):
    monkeypatch.setattr(probes, "daemon_versions", lambda: {program: version})
    found, output = doctor()
    assert found == status
    assert re.search(line, output)


def test_doctor_and_the_testbed_agree_on_the_oldest_frr():
    major, minor = machine.OLDEST_FRR
    assert frr.is_before_8(f"{major}.{minor}")
    with pytest.raises(errors.TestbedError):
        frr.is_before_8(f"{major}.{minor - 1}")


def test_a_package_that_differs_from_its_pin_is_named(monkeypatch, doctor):
    monkeypatch.setattr(pins, "tested_versions", lambda path: {"numpy": {"0.1"}})
    status, output = doctor()
    assert status == 0
    assert re.search(r"note  Python packages +not the tested versions: numpy [\d.]+;", output)
