"""A student's rounds of editing an app, from a start that fails to the last `reload`."""

import re
import shutil

import pytest

from tests import ring
from tests.testbed.checks import check_record

pytestmark = pytest.mark.side_by_side

APPS = ring.ROOT / "tests/apps"


def test_editing_an_app_on_one_network(tmp_path):
    app = shutil.copy(APPS / "firewall.py", tmp_path)
    rules, config, out = tmp_path / "rules.py", tmp_path / "app.conf", tmp_path / "out"
    config.write_text("[DEFAULT]\nword = FIRST\nprotocol = 6\n")
    flags = ["--topo", APPS / "square.csv", "-k", 0, "--controllers", "a,c", "--routing", "static"]
    flags += ["--app", ring.ROOT / "examples/apps/learning_switch.py", "--app", app, "--verbose"]
    flags += ["--app-config", config, "--samples", 1, "--cli", "--out", out]

    rules.write_text("from ryu import cfg\nPROTOCOL = cfg.CONF.protocol\n")
    failed = ring.command("deploy", *flags, status=2)
    assert failed.stderr.count("never registered") == 1 and "Traceback" not in failed.stderr

    rules.write_text("PROTOCOL = 6\n")
    script = [
        ("iperf h1 h2", ""),
        (f"sh echo 'PROTOCOL = (' > {rules}; sed -i s/FIRST/SECOND/ {config}", ""),
        ("reload", ""),
        (f"sh mv {app} {app}.old", ""),
        ("reload", r"load: there is no file \S+firewall.py any more; put it back\nNothing was"),
        (f"sh mv {app}.old {app}", ""),
        ("iperf h1 c0", "both ends are h1"),
        ("h1 ping -c 1 h3", "1 received"),
        ("log c0", ""),
        (f"sh echo 'PROTOCOL = 17' > {rules}", ""),
        ("fault controller-freeze c", "Injecting controller-freeze c"),
        ("reload", "Reloaded. The switches were back"),
        ("roles c", r"MASTER +\(down\)"),
        ("heal c", "Healed controller-freeze c"),
        ("py net.iperf((h2, h3), seconds=0.5)", r"\['[\d.]+ Mbits/sec', '[\d.]+ Mbits/sec'\]"),
        ("s1 ovs-ofctl add-flow s1 priority=77,actions=drop", ""),
        ("py c1.stop()", ""),
        ("reload keep", "also run at c"),
        ("s1 ovs-ofctl dump-flows s1", "priority=77"),
        ("sh ovs-ofctl dump-flows s3", ""),
    ]
    done = ring.command("deploy", *flags, typed="".join(f"{line}\n" for line, _ in script))
    said = done.stdout + done.stderr
    for line, expected in script:
        assert re.search(expected, said), (line, said)
    for expected in (
        "ping gets from h1 to h2 and back, but TCP to port 5001 does not",
        r"(?s)rules.py\", line 1.*SyntaxError.*Nothing was restarted",
        r"c1: .* FIRST at s3",
        r"c1: .* SECOND at s3",  # The frozen controller, once it was healed.
        "--app-config sets protocol",
        "`s3 ovs-ofctl dump-flows s3`",
    ):
        assert re.search(expected, said), (expected, said)
    assert said.count("raise KeyError") == 3, "for each version that met a packet, and in `log`"
    assert "[framework]" in (out / "logs/s1-controller.log").read_text()
    assert "[framework]" not in said and "exited" not in said
    assert "never registered" in (out / "failed-1/logs/s1-controller.log").read_text()

    check_record(out)
    result = ring.result_in(out)
    reloads = [period for period in result["periods"] if period["cause"] == "reload"]
    assert [sorted(period["lost_control"]) for period in reloads] == [list("abcd")] * 2
    assert not any(period["never_recovered"] for period in result["periods"])


def test_an_app_that_ends_its_controller_is_announced(tmp_path):
    app = shutil.copy(APPS / "firewall.py", tmp_path)
    (tmp_path / "rules.py").write_text("import os\nPROTOCOL = 17\ndef on_packet(): os._exit(1)\n")
    flags = ["--topo", APPS / "square.csv", "-k", 0, "--controllers", "a", "--routing", "static"]
    flags += ["--app", ring.ROOT / "examples/apps/learning_switch.py", "--app", app]
    flags += ["--samples", 1, "--cli", "--out", tmp_path / "out"]
    said = ring.command("deploy", *flags, typed="h1 ping -c 1 -W 1 h2\niperf h1 h2\n").stderr
    [note] = [note for note in ring.result_in(tmp_path / "out")["notes"] if "exited" in note]
    assert "controller at s1 (a) exited" in note and "logs/s1-controller.log" in note
    assert said.index(note) < said.index("because a controller has exited")
    assert "firewall does" not in said
