"""One declaration of an option gives its flag, its keyword, its check and its stored form."""

import argparse
import inspect
import json
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import istn
from emulation.plan.declaration import allowing, check_each, declared, option
from emulation.plan.options import MotionOptions, Options
from emulation.plan.planner import make_plan
from istn.commands import deploy, validate
from istn.commands.flags import add_flags, flags_of, given
from istn.commands.testbed_options import options_from_args
from placement import Placement
from tests import ring

UNUSUAL = Options(
    routing="static",
    apps=("/gone/app.py",),
    app_config="/gone/app.conf",
    app_packages=("webob",),
    framework="ryu",
    flooding="all",
    mac=True,
    bandwidth_mbps=2.5,
    control_plane="in-band",
    standbys=1,
    pcap=True,
    time_scale=2.0,
    load_per_s=(10.0, 20.0),
    load_duration_s=3.0,
    controller_rate_per_s=100.0,
)


def from_flags(text, command=deploy):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return options_from_args(parser.parse_args(text.split()))


def through_a_file(value):
    return json.loads(json.dumps(value))


def test_one_declaration_gives_a_flag_with_its_type_its_default_and_its_check():
    @dataclass
    class Timers:
        pause_ms: float = option(20.0, "--pause", "how long", check=allowing(bool, "more"))

    parser = argparse.ArgumentParser()
    add_flags(parser, flags := flags_of(Timers()))
    assert "how long (default: 20)" in parser.format_help()
    assert given(parser.parse_args([]), flags) == {"pause_ms": 20}
    assert given(parser.parse_args(["--pause", "2.5"]), flags) == {"pause_ms": 2.5}
    with pytest.raises(istn.InputError, match="--pause is 0; give more"):
        check_each(Timers(0))


def test_each_flag_reaches_its_field():
    found = from_flags(
        "--routing static --app /gone/app.py --app-config /gone/app.conf --app-package webob "
        "--framework ryu --flooding all --mac --bandwidth 2.5 --control-plane in-band --standbys 1 "
        "--pcap --time-scale 2 --load 10,20 --load-duration 3 --controller-rate 100 "
        "--constellation iridium --duration 30 --speed 2 --assignment follow"
    )
    motion = MotionOptions(duration_s=30, speed=2, assignment="follow")
    assert found == replace(UNUSUAL, motion=motion)


def test_without_flags_the_options_are_the_defaults():
    assert from_flags("") == Options()
    assert from_flags("", validate) == Options(routing="static")


@pytest.mark.parametrize(
    ("flags", "missing"),
    [("--speed 10", "--constellation"), ("--load-duration 10", "--load"), ("--mac", "--app")],
)
def test_a_flag_is_refused_without_the_one_that_it_needs(flags, missing):
    with pytest.raises(istn.InputError, match=f"{flags.split()[0]} is for .* {missing}"):
        from_flags(flags)


def test_deploy_shows_each_option_as_a_keyword():
    shown = inspect.signature(istn.deploy).parameters
    options = declared(Options).keys() | declared(MotionOptions).keys()
    assert shown.keys() == {"placement", "out"} | options - {"load_duration_s"}
    defaults = {name: each.default for name, each in shown.items()}
    assert Options.from_keywords(defaults) == Options()


def test_a_keyword_takes_a_path_and_one_value_for_a_list():
    keywords = {"apps": Path("a.py"), "app_config": Path("a.conf"), "load_per_s": 5, "speed": 2}
    assert Options.from_keywords(keywords) == Options(
        apps=("a.py",), app_config="a.conf", load_per_s=(5,), motion=MotionOptions(speed=2)
    )


def test_a_mistyped_keyword_is_named_with_the_nearest_right_one():
    with pytest.raises(TypeError, match=r"deploy\(\) .* 'routng'; did you mean routing"):
        istn.deploy(ring.placement(), routng="static")
    with pytest.raises(TypeError, match=r"'app_path'"):
        istn.deploy(ring.placement(), app_path="/tmp")
    with pytest.raises(TypeError, match=r"sweep\(\) .* 'capacty'; did you mean capacity"):
        istn.sweep("Agis", 1, 1, capacty=3)
    with pytest.raises(istn.InputError, match="'sped'; did you mean speed"):
        istn.sweep("Agis", 1, 1, deploy={"sped": 3})


def test_stored_options_give_the_same_plan_without_the_files_of_the_machine():
    placement = ring.placement()
    stored = replace(UNUSUAL, ryu_python="/gone/python", app_path=("/gone",)).stored(moving=False)
    assert not stored.keys() & {"ryu_python", "app_path", "motion"}
    when_ready = through_a_file(stored) | {"framework": "ryu 4.34", "cores": 2, "timers": {}}
    again = Placement.from_dict(through_a_file(placement.to_dict()))
    assert make_plan(again, Options.from_stored(when_ready)) == make_plan(placement, UNUSUAL)


@pytest.mark.slow
def test_stored_options_give_the_same_timetable():
    network = istn.load_network("Abilene")
    placement = istn.solve(
        istn.build_problem(network, 2, 2, constellation="iridium", horizon_s=600)
    )
    options = Options(motion=MotionOptions(duration_s=300, assignment="follow", after_s=20))
    plan = make_plan(placement, options)
    again = make_plan(
        Placement.from_dict(through_a_file(placement.to_dict())),
        Options.from_stored(through_a_file(options.stored())),
    )
    assert len(plan.motion.phases) > 1
    assert (again.motion.phases, again.motion.end_s) == (plan.motion.phases, plan.motion.end_s)
    assert again == plan


def test_the_options_of_the_first_release_are_read():
    run = json.loads(Path(__file__).parents[1].joinpath("release/d7ff3ec/run.json").read_text())
    assert Options.from_stored(run["environment"]) == Options(delay="userspace", framework="os-ken")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("routing", "rip"),
        ("framework", None),
        ("apps", "app.py"),
        ("standbys", 1.5),
        ("time_scale", "slow"),
        ("load_per_s", [None]),
        ("motion", []),
        ("motion", {"after_s": -1}),
    ],
)
def test_a_damaged_stored_option_is_named(name, value):
    with pytest.raises(istn.InputError, match=rf"damaged \(.*({name}|after_s)"):
        Options.from_stored({name: value})
