"""What the testbed does for users' apps: options, packages, floods, and word of their failures."""

import re
import zipfile

import pytest

import istn
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from tests import ring
from tests.testbed.checks import eventually, pings_ms

pytestmark = pytest.mark.side_by_side

APPS = ring.ROOT / "tests/apps"
OPTIONS = APPS / "options.conf"


@pytest.fixture(autouse=True)
def _as_a_user(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


def square(out, *apps, controllers="a", **options):
    placement = ring.placement("", controllers, istn.load_network(APPS / "square.csv"))
    return istn.deploy(placement, out=out, apps=apps, **options)


def wheel_in(folder):
    path = folder / "tiny-1-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr("tiny.py", "print('TINY')")
        wheel.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1")
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    return str(path)


@pytest.mark.parametrize("framework", ["os-ken", "ryu"])
def test_apps_behave_as_under_ryu_manager_and_every_failure_is_told(tmp_path, capfd, framework):
    apps = APPS / "sibling/habits.py", APPS / "mistakes.py", APPS / "unnoticed.py"
    with square(tmp_path, *apps, app_config=OPTIONS, framework=framework) as testbed:
        log = (tmp_path / "logs/s1-controller.log").read_text
        eventually(lambda: "SEEN 4 switches" in log())
        assert "HOME s1 METRIC delay networkx numpy" in log()
        assert "KBPS 1 10000000 2000 40000" in log()
        assert "master switch=s2 (b, id b)" in log()
        eventually(lambda: testbed.result["app_errors"][0]["count"] == 2 + 4)
        link = testbed.run("b", ["ip", "link", "show", "h2-eth0"], host=True)
        assert "ether 00:00:00:00:00:02" in link.stdout
        eventually(lambda: "only 0 of 4 had been found" in " ".join(testbed.result["notes"]))
    result = ring.result_in(tmp_path)
    [error] = result["app_errors"]
    assert (error["controller"], error["count"]) == ("a", 6)
    assert re.match(r'(?s)Traceback[^\n]*\n  File "\S*mistakes.py.*datapth', error["last"])
    assert re.search(r"refused the app's OFPT_FLOW_MOD.*BAD_PREREQ", " ".join(result["notes"]))
    for told in ("role requests were dropped", "data=msg.data", "OFPP_ALL", "mn --mac"):
        assert told in " ".join(result["notes"])
    for untold in ("ryu.topology", "did not return"):
        assert untold not in " ".join(result["notes"])
    shown = capfd.readouterr().err
    assert error["last"] in shown and str(tmp_path / "logs/s1-controller.log") in shown


@pytest.mark.parametrize("framework", ["os-ken", "ryu"])
def test_an_app_sees_the_whole_handshake_and_an_endless_handler_is_named(tmp_path, framework):
    with square(tmp_path, APPS / "endless.py", framework=framework) as testbed:
        log = (tmp_path / "logs/s1-controller.log").read_text
        eventually(lambda: log().count("PORTS") == 4)
        assert log().count("HELLO") == 4 and "PORTS 2 [1, 2, 3]" in log()
        testbed.run("a", ["ping", "-c", "3", "-W", "1", "10.0.0.2"], host=True)
        eventually(lambda: "handler find_path did not return" in " ".join(testbed.result["notes"]))
        line = re.search(r"endless.py, line (\d+)", " ".join(testbed.result["notes"]))[1]
    source = (APPS / "endless.py").read_text().splitlines()
    assert source[int(line) - 1].strip() in ("while True:", "step()")


def test_the_tree_follows_failures_and_a_package_can_be_added(tmp_path, monkeypatch):
    monkeypatch.setattr("istn.setup.locations.checkout", lambda: tmp_path)
    (tmp_path / "app.py").write_text((APPS / "flood.py").read_text() + "import tiny\n")
    packages = [wheel_in(tmp_path)]
    with square(tmp_path / "out", tmp_path / "app.py", app_packages=packages) as testbed:
        assert "TINY" in (testbed.folder / "logs/s1-controller.log").read_text()
        eventually(lambda: "FLOOD" in testbed.run("b", ["ovs-ofctl", "dump-flows", "s2"]).stdout)
        assert len(pings_ms(testbed, "a", "b")) == 3
        testbed.inject("link-down", "a,b")
        assert min(pings_ms(testbed, "a", "b")) >= 30
        testbed.heal()
        again = pings_ms(testbed, "a", "b", count=5)
        assert len(again) == 5 and min(again) < 30
        assert testbed.result["app_errors"] == []


def test_an_app_may_break_loops_itself_and_a_storm_ends_and_is_reported(tmp_path):
    with square(tmp_path, APPS / "flood.py", app_config=OPTIONS, flooding="all") as testbed:
        assert min(pings_ms(testbed, "a", "b")) >= 30
        assert "storm" not in " ".join(testbed.result["notes"])
        for site, switch in (("a", "s1"), ("b", "s2")):
            testbed.run(site, ["ovs-ofctl", "del-flows", switch, "in_port=2"])
        pings_ms(testbed, "a", "b", count=1)
        eventually(lambda: "storm" in " ".join(testbed.result["notes"]))

        def frames_in(seconds):
            count = "cat /proc/net/dev | grep s3-eth2"
            lines = testbed.run("c", ["sh", "-c", f"{count}; sleep {seconds}; {count}"]).stdout
            before, after = (int(line.split()[2]) for line in lines.splitlines())
            return after - before

        eventually(lambda: frames_in(0.3) == 0)


def test_openflow_1_0_runs_with_one_controller_on_the_framework_that_it_needs(tmp_path):
    apps = "ryu.app.simple_switch", APPS / "old_and_wrong.py"
    with square(tmp_path / "one", *apps, load_per_s=20) as testbed:
        assert "sent error" in (testbed.folder / "logs/s1-controller.log").read_text()
        found = testbed.load(20, duration_s=1)
        assert [(row.sent, row.unanswered) for row in found.switches] == [(5, 0)] * 4
        assert "runs on Ryu, because it needs ryu.app.simple_switch" in testbed.result["notes"][0]
        assert min(pings_ms(testbed, "a", "c")) >= 20
        assert [len(row.rtt_ms) for row in testbed.latency(samples=2)] == [2] * 4
    two = square(tmp_path / "two", "ryu.app.simple_switch", controllers="ac")
    with pytest.raises(istn.InputError, match=r"OpenFlow 1\.0.*OFP_VERSIONS.*-m 1"), two:
        pass


def test_ryus_spanning_tree_converges_on_abilene(tmp_path):
    placement = istn.solve(istn.build_problem(istn.load_network("Abilene"), 2, 1))
    with istn.deploy(placement, out=tmp_path, apps=[APPS / "quick_stp.py"]) as testbed:
        (log,) = tmp_path.glob("logs/*-controller.log")

        def states():
            lines = re.findall(r"dpid=(\w+): \[port=(\d+)\] \w+ +/ (\w+)", log.read_text())
            return sorted({(switch, port): state for switch, port, state in lines}.values())

        # 16 links join 12 switches, so 5 are too many for a tree; 12 more ports have hosts.
        eventually(lambda: states() == ["BLOCK"] * 5 + ["FORWARD"] * (2 * 16 + 12 - 5))
        settled = log.read_text().count("[STP]")
        assert pings_ms(testbed, "New York", "Seattle", "-i", "1")
        assert log.read_text().count("[STP]") == settled
        assert "storm" not in " ".join(testbed.result["notes"])

        # Some switch loses its way to the root, and the app's port-mods must not undo the cut.
        ports = re.findall(r"dpid=(\w+): \[port=(\d+)\] (\w+) +/", log.read_text())
        roles = {(int(switch, 16), int(port)): role for switch, port, role in ports}
        plan = make_plan(placement, Options())
        cut = next(
            link
            for link in plan.links
            if roles[plan.sites[link.a].number, link.port_a] == "ROOT_PORT"
        )
        testbed.inject("link-down", [cut.a, cut.b])
        # Old news of the root lasts until its age is 20 s, and each expiry starts a new election.
        eventually(lambda: states() == ["BLOCK"] * 4 + ["DISABLE"] * 2 + ["FORWARD"] * 38, 120)
        assert pings_ms(testbed, cut.a, cut.b, "-i", "1")


def test_the_prompt_shows_and_changes_links_controllers_and_logs(tmp_path):
    apps = [
        word
        for app in ("flood", "mistakes", "sibling/habits")
        for word in ("--app", f"{APPS / app}.py")
    ]
    script = {
        "link s1 s2 down": "",
        "links": r"s1-eth2<->s2-eth2 \(DOWN DOWN\)\ns1-eth3<->s4-eth2 \(OK OK\)\n",
        "fault link-blackhole a,b": "would do nothing",
        "py s1.intf('s1-eth2').config(delay='9ms')": "is down. It will have these values",
        "py net.configLinkStatus('s1', 's2', 'up')": "",
        "py s1.intf('s1-eth2').config(delay='40ms', bw=0.1)": "delay 40 ms, bandwidth 0.1 Mbit/s",
        # Each way takes 40 ms, and 1,250 bytes take 100 ms.
        "h1 ping -c 1 -s 1208 h2": r"time=(2[89]\d|[3-9]\d\d) ms",
        "py s1.intf('s1-eth2').config(loss=100)": "loss 100%",
        "py s1.intf('s1-eth2').config(delay=5)": "with its unit",
        "py h1.intf().config(bw=1)": "cannot be changed",
        "heal": "The network recovered",
        "fault link-degrade b,c bw=20": "at most 10 Mbit/s already",
        "py net.controllers": r"c0: 10.2.0.1:6653 at s1>, <Controller c1: 10.2.0.3",
        "c1 curl -s 10.2.0.3:6680/peers": '"a": {"name": "s1", "label": "a"',
        "log c1": r"(?s)\*\*\* c1 at s3 \(c\).*SEEN \d switches",
        "switch s4 stop": "",
        "fault link-degrade a,b delay=1": "link-degrade a–b",
        "link h1 s1 down": "",
        "sh sleep 1": "",
        "py c0.stop()": "",
        "fault controller-crash c0": r"s1 \(a\) is already down",
    }
    flags = ["--topo", APPS / "square.csv", "-k", 0, "--controllers", "a,c", "--samples", 1, *apps]
    done = ring.command(
        "deploy", *flags, "--cli", "--out", tmp_path, typed="\n".join(script) + "\n"
    )
    for command, expected in script.items():
        assert re.search(expected, done.stdout + done.stderr), command
    assert "Each sees only its own part" in done.stderr
    (degraded,) = ring.result_in(tmp_path)["faults"]
    assert "d" not in [row["switch"] for row in degraded["switches"]], "it was off before"
    assert done.stderr.count('KeyError: "a host\'s port"\nIts log') == 1
    assert done.stderr.count("return event.msg.datapth") == 1, "though both controllers raised it"
    assert [error["controller"] for error in ring.result_in(tmp_path)["app_errors"]] == ["a", "c"]
