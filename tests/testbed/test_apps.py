"""Users' apps, written for Ryu, on both frameworks."""

import json

import pytest

import istn
from tests import ring
from tests.testbed.checks import by_switch, eventually, pings_ms

pytestmark = pytest.mark.side_by_side

EXAMPLES = ring.ROOT / "examples/apps"
WAITER = """
from ryu.base import app_manager
from ryu.controller import handler, ofp_event
from ryu.lib import hub

class Waiter(app_manager.RyuApp):
    def start(self):
        super().start()
        hub.spawn(lambda: self.logger.info("wait gave %s", hub.Event().wait(0.01)))

    @handler.set_ev_cls(ofp_event.EventOFPStateChange, handler.DEAD_DISPATCHER)
    def dead(self, event):
        self.logger.info("switch %s is dead", event.datapath.id)
"""


def test_ordinary_ryu_apps_run_unchanged_on_os_ken(tmp_path):
    (tmp_path / "waiter.py").write_text(WAITER)
    apps = [*EXAMPLES.glob("*.py"), tmp_path / "waiter.py"]
    with istn.deploy(ring.placement("", "A"), out=tmp_path / "out", apps=apps) as testbed:
        log = (testbed.folder / "logs/s1-controller.log").read_text
        assert min(pings_ms(testbed, "B", "G")) >= 28
        assert "dl_dst=02:00" in testbed.run("B", ["ovs-ofctl", "dump-flows", "s2"]).stdout
        eventually(lambda: "link watcher: 7 switches, 8 links" in log())
        assert "wait gave False" in log()
        testbed.run("G", ["ovs-vsctl", "del-controller", "s7"])
        eventually(lambda: "switch 7 is dead" in log())
        about_the_app = [note for note in testbed.result["notes"] if "app" in note]
        assert about_the_app == ["The app runs on os-ken, the successor of Ryu."]


def test_ryu_itself_serves_ofctl_rest_and_fails_over(tmp_path):
    options = {"apps": [EXAMPLES / "learning_switch.py", "ryu.app.ofctl_rest"], "framework": "ryu"}
    with istn.deploy(ring.placement("", "AD"), out=tmp_path, **options) as testbed:

        def switches_of(site):
            url = "127.0.0.1:8080/stats/switches"
            return sorted(json.loads(testbed.run(site, ["curl", "-s", url]).stdout))

        assert testbed.result["environment"]["framework"] == "ryu 4.34"
        eventually(lambda: switches_of("A") == [1, 2])
        assert by_switch(testbed.inject("controller-crash", "A"))["B"].new_master == "D"
        eventually(lambda: switches_of("D") == [1, 2, 3, 4, 5, 6, 7])
        assert pings_ms(testbed, "A", "G")


def test_our_own_forwarding_runs_on_ryu(tmp_path):
    with istn.deploy(ring.placement("", "AD"), out=tmp_path, framework="ryu") as testbed:
        assert all(stream.gap_ms for stream in testbed.inject("link-down", "C,D").streams)
        assert min(pings_ms(testbed, "C", "D")) >= 2 * (10 + 9 + 7)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\nraise KeyError('my own')", r"(?s)broken.py\", line 2.*KeyError: 'my own'"),
        ("import not_installed", "--app-package not_installed"),
    ],
)
def test_an_app_that_fails_to_load_stops_the_run_with_its_traceback(tmp_path, source, message):
    (tmp_path / "broken.py").write_text(source)
    options = {"out": tmp_path / "out", "apps": [tmp_path / "broken.py"], "routing": "static"}
    failing = istn.deploy(ring.placement("", "A"), **options)
    with pytest.raises(istn.InputError, match=message), failing:
        pass
    assert ring.result_in(tmp_path / "out")["partial"]
