"""What is chosen for an app, and the pure parts of flooding."""

import itertools
import sys

import networkx
import pytest

import istn
from emulation.faults.catalogue import parse_fault
from emulation.faults.effect import require_effect
from emulation.network.wires.delayline import Repeats
from emulation.plan.damage import Damage
from emulation.plan.flood_tree import flood_tree
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn.apps.imports import imported_by, needing_ryu
from istn.apps.prepare import prepare
from istn.studies.experiment import Measurements
from ryu_apps.user_apps.loading import why_not
from tests import ring


@pytest.fixture(scope="module")
def plan():
    return make_plan(ring.placement(), Options())


@pytest.mark.parametrize(
    ("source", "needed"),
    [
        ("from ryu.app.wsgi import ControllerBase", "ryu.app.wsgi"),
        ("from ryu.app import simple_switch_13 as base", "ryu.app.simple_switch_13"),
        ("def f():\n    import eventlet.green", "eventlet"),
        ("from ryu.lib import hub\nhub.patch()", "ryu.lib.hub.patch"),
        ("require_app('ryu.app.rest_topology')", "ryu.app.rest_topology"),
        ("import helpers.web", "ryu.app.wsgi"),
        ("from ryu.app.ofctl.api import get_datapath\nfrom ryu import cfg, utils", None),
        ("from ryu.lib.packet import *\nfrom ryu.topology import event, switches", None),
        ("import app  # ryu.app.wsgi", None),
        ("print 'from ryu.app import wsgi'", None),
    ],
)
def test_ryu_is_chosen_only_for_what_os_ken_lacks(tmp_path, source, needed):
    (tmp_path / "helpers").mkdir()
    (tmp_path / "helpers/web.py").write_text("from . import deeper")
    (tmp_path / "helpers/deeper.py").write_text("from ryu.app import wsgi")
    (tmp_path / "app.py").write_text(source)
    assert needing_ryu(imported_by([str(tmp_path / "app.py")], [tmp_path])) == needed


def test_a_given_framework_stands_and_a_spanning_tree_app_gets_all_links(tmp_path):
    (tmp_path / "app.py").write_text("from ryu.lib import stplib\nfrom ryu.app import wsgi")
    options, notes = prepare(Options(apps=(str(tmp_path / "app.py"),), framework="os-ken"))
    assert (options.framework, options.flooding, len(notes)) == ("os-ken", "all", 1)
    assert prepare(Options()) == (Options(framework="os-ken", flooding="tree"), ())


@pytest.mark.parametrize(
    ("address", "chosen"),
    [("00:00:00:00:00:0a", True), ("00:00:00:00:00:00", False), ("02:00:00:00:00:01", False)],
)
def test_hosts_get_mininets_addresses_only_if_the_app_names_one(tmp_path, address, chosen):
    (tmp_path / "app.py").write_text(f"HOSTS = {{{address!r}: 1}}")
    assert prepare(Options(apps=(str(tmp_path / "app.py"),)))[0].mac == chosen


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("print 'hello'", "Python 2"),
        # Python 3.14 reads this as two kinds of exception.
        *[("try: pass\nexcept OSError, error: pass", "Python 2")] * (sys.version_info < (3, 14)),
        ("from pox.core import core", "written for POX"),
        ("raise ModuleNotFoundError(name='sklearn')", "--app-package scikit-learn"),
        ("import my_settings", "my_settings is a file of yours"),
    ],
)
def test_an_app_that_cannot_start_gets_advice(source, advice):
    with pytest.raises((SyntaxError, ImportError)) as raised:
        exec(source)
    assert advice in why_not(raised.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flooding": "all"}, "--app FILE"),
        ({"apps": ("os_ken.app.ofctl.service",), "app_config": "absent.conf"}, "no file absent"),
        ({"apps": ("os_ken.app.ofctl.service",), "app_packages": ("--user",)}, "takes a name"),
    ],
)
def test_bad_app_options_are_refused(options, message):
    with pytest.raises(istn.InputError, match=message):
        prepare(Options(**options))


def test_after_any_two_cuts_floods_reach_all_that_is_joined_and_never_loop(plan):
    def graph(numbers):
        found = networkx.empty_graph(plan.sites)
        found.add_edges_from((plan.links[n].a, plan.links[n].b) for n in numbers)
        return found

    everything = set(range(len(plan.links)))
    for cut in map(set, itertools.combinations_with_replacement(everything, 2)):
        tree = flood_tree(plan, cut)
        assert networkx.is_forest(graph(tree)) and flood_tree(plan, ()) - cut <= tree - cut == tree
        parts = map(networkx.number_connected_components, (graph(tree), graph(everything - cut)))
        assert len(set(parts)) == 1


def test_only_a_frame_that_keeps_coming_quickly_counts_as_copies():
    hellos, storm = Repeats(), Repeats()
    assert {hellos.count(b"lldp", 0.9 * n) for n in range(50)} == {1}
    assert [storm.count(b"arp", 0.5 * n) for n in range(3)] == [1, 2, 3]
    assert (storm.count(b"other", 1.1), storm.count(b"arp", 2)) == (1, 1)


@pytest.mark.parametrize(
    ("first", "second", "refused"),
    [
        ("controller-crash:A", "controller-crash:A", True),
        ("controller-crash:A", "controller-freeze:A", True),
        ("controller-freeze:A", "controller-crash:A", False),
        ("node-down:A", "controller-crash:A", True),
        ("node-down:A", "link-degrade:A,B", True),
        ("controller-crash:A", "node-down:A", False),
        ("link-blackhole:A,B", "link-down:A,B", False),
        ("gateway-down:B", "rain-fade:B", True),
        ("link-degrade:A,B:bw=5", "link-degrade:A,B:bandwidth=5", True),
        ("link-degrade:A,B:bw=5", "link-degrade:A,B:bandwidth=4", False),
    ],
)
def test_a_fault_that_can_do_nothing_is_refused(plan, first, second, refused):
    first, second = parse_fault(plan, first), parse_fault(plan, second)
    require_effect(plan, Damage(), second)
    if refused:
        with pytest.raises(istn.InputError, match="would do nothing"):
            require_effect(plan, first.damage, second)
    else:
        require_effect(plan, first.damage, second)


def test_link_degrade_limits_bandwidth_only_if_asked(plan):
    assert "bandwidth" not in parse_fault(plan, "link-degrade:A,B").settings
    [slowed] = parse_fault(plan, "link-degrade:A,B:bandwidth=1.5").damage.impaired.values()
    assert (slowed.bandwidth_mbps, slowed.loss, slowed.delay_ms) == (1.5, 0, 0)
    with pytest.raises(istn.InputError, match=r"0\.001"):
        parse_fault(plan, "link-degrade:A,B:bandwidth=0")


@pytest.mark.parametrize("faults", [(), ("none",), ("link-down:A,B",)])
@pytest.mark.parametrize("apps", [(), ("app.py",)])
def test_a_run_says_that_it_leaves_an_apps_forwarding_unchecked(faults, apps):
    plan = make_plan(ring.placement(), Options(apps=apps))
    notes = Measurements(faults=faults).programme(plan).notes
    assert any("pingall" in note for note in notes) == bool(apps)
