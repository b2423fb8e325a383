"""The report of a run under a constellation. The fixture is a real run of tests/sky.py."""

import html
import json
import math
import re

import numpy as np
import pytest

from istn.report import render_report
from istn.report.blocks import Table, figures_in
from istn.report.charts import motion as motion_charts
from istn.report.charts import panels
from istn.report.drawing.shapes import Area, Line, Mark
from istn.report.maps.network import network_map
from istn.report.maps.watch import WatchedSky, histories
from istn.report.maps.watch_map import close_up, watch_map
from istn.report.summary import print_motion
from istn.report.topics import motion, placement
from istn.report.verdict import run_verdict
from tests.report.opening import opened
from topologies.orbits.snapshot import snapshot


def sky_of(run):
    return WatchedSky(run, run.motion, run.placement.constellation.constellation())


def sample(switch, t_s, rtt_ms, predicted_ms, controller="Lisboa"):
    keys = "switch", "t_s", "rtt_ms", "predicted_rtt_ms", "controller"
    return dict(zip(keys, (switch, t_s, rtt_ms, predicted_ms, controller), strict=True))


@pytest.fixture
def result(stored):
    return stored("motion") | {"faults": [], "load": []}


def test_the_section_has_the_terminals_sentences(result, capsys):
    run = opened(result)
    title, points, *_ = motion.blocks(run)
    print_motion(run.motion, run.names)
    assert capsys.readouterr().out.startswith("\n  ".join([title, *points.lines]))
    assert run_verdict(run).findings == [
        "In motion: 2 outages of control; the worst lasted 329 ms, for sat-1-2 at t = 540 s.",
        "2 handovers, make-before-break: 0 of 5,405 data packets lost.",
    ]


def test_a_watch_that_saw_nothing_says_so(result):
    result["motion"] |= {"handovers": [], "outages": [], "samples": [], "link_changes": []}
    run = opened(result)
    (finding,) = run_verdict(run).findings
    assert finding == "In motion: outages were not measured, since no echo was answered."
    assert [f.name for f in figures_in(motion.blocks(run))] == ["motion-map", "motion-close-up"]


def test_a_watch_that_was_interrupted_at_once_has_no_figures(result):
    result["motion"]["end_s"] = result["motion"]["start_s"]
    assert not list(figures_in(motion.blocks(opened(result))))


def test_a_handover_that_never_ended_comes_first_and_stands_on_the_upper_edge(result):
    first, second = result["motion"]["handovers"]
    first |= {"outage_ms": 40, "lost": 7}
    second["outage_ms"] = None
    run = opened(result)
    table = next(block for block in motion.blocks(run) if isinstance(block, Table))
    assert [row[4] for row in table.rows] == ["never ended", "40"]
    assert next(motion.tiles(run)).value == "never ended"
    assert sky_of(run).still_s == second["t_s"]

    def dots(chart):
        (axes,) = chart(run.motion, run.names, 400).axes
        found = (c for c in axes.collections if not c.get_label().startswith("_"))
        return {c.get_label(): c.get_offsets().tolist() for c in found}, axes.get_ylim()[1]

    found, top = dots(motion_charts.handover_outages)
    assert found == {"Handover": [[first["t_s"], 40]], "Never ended": [[second["t_s"], top]]}
    found, _ = dots(motion_charts.handover_losses)
    assert found == {"Handover": [[first["t_s"], 7], [second["t_s"], 0]]}


def test_one_slow_echo_among_many_is_drawn_and_puts_its_satellite_first(result):
    times_s = np.linspace(489, 548, 300).tolist()
    samples = [sample(site, t_s, 101, 100) for site in ("sat-0-0", "sat-0-1") for t_s in times_s]
    samples[450]["rtt_ms"] = 400
    result["motion"] |= {"samples": samples, "outages": []}
    run = opened(result)
    (axes,) = motion_charts.round_trips(run.motion, run.motion.samples, 900).axes
    peaks = {line.get_label(): np.nanmax(line.get_ydata()) for line in axes.lines}
    assert (peaks["Worst, measured"], peaks["Median, measured"]) == (400, 101)
    assert peaks["Predicted"] == 100

    found = histories(run, run.motion)
    assert panels.worst_first(found) == ["sat-0-1", "sat-0-0"]
    shapes = panels.round_trip_panels(run, run.motion, {"sat-0-1": found["sat-0-1"]}, 900).shapes
    height = {s.text: s.y for s in shapes if getattr(s, "text", "") in ("0", "400")}
    measured, predicted = (
        [400 * (y - height["0"]) / (height["400"] - height["0"]) for _, y in shape.points]
        for shape in shapes
        if isinstance(shape, Line) and shape.tip
    )
    assert (min(measured), max(measured)) == pytest.approx((101, 400))
    assert predicted == pytest.approx([100] * len(predicted))
    assert len(measured) < 10


def test_a_switch_has_the_master_that_was_measured(result):
    change = {"switch": "sat-0-0", "old_master": "Madrid", "new_master": "Lisboa", "planned": True}
    result["motion"] |= {
        "samples": [sample("sat-0-1", 490, 9, 9), sample("sat-0-1", 520, 9, 9, "Madrid")],
        "master_changes": [change | {"t_s": 500}],
        "out_of_contact": [
            {"switch": "sat-0-2", "from_s": 495, "until_s": 510, "regained_ms": 80},
            {"switch": "sat-0-2", "from_s": 525, "until_s": None, "regained_ms": None},
        ],
    }
    run = opened(result)
    found = histories(run, run.motion)
    assert {n: [found[f"sat-0-{n}"].master(t) for t in (490, 505, 521, 540)] for n in range(4)} == {
        0: ["Madrid", "Lisboa", "Lisboa", "Lisboa"],
        1: ["Lisboa", "Lisboa", "Madrid", "Madrid"],
        2: ["Lisboa", None, "Lisboa", None],
        3: ["Lisboa"] * 4,
    }
    # 329 ms of real time, at speed 10.
    assert found["sat-1-2"].silent == [pytest.approx((539.565, 542.859), abs=1e-3)]


@pytest.mark.parametrize("t_s", [490, 520, 530, 548])
def test_the_links_are_those_of_the_sky_at_that_moment(t_s, result):
    run = opened(result)
    watched = sky_of(run)
    nodes = [n for n in run.placement.topology.nodes if n.id in run.placement.gateways]
    sky = snapshot(watched.constellation, t_s, nodes)
    on = [wire for wire in watched.wires if wire.from_s <= t_s < wire.until_s]
    for kind, links in (("sky", sky.links), ("uplink", sky.uplinks)):
        assert {w[:2] for w in on if w.kind == kind} == {(link.a, link.b) for link in links}


def test_nothing_is_drawn_beyond_the_close_up(result):
    sky = sky_of(opened(result))
    shapes = watch_map(sky, close_up(sky), 900).shapes
    frame = next(n for n, s in enumerate(shapes) if isinstance(s, Area) and s.fill is None)
    shapes = shapes[:frame]  # The legend follows.
    points = np.array([p for shape in shapes if isinstance(shape, Line) for p in shape.points])
    assert (points.min(axis=0) > 0.99).all()
    assert (points.max(axis=0) < (899.01, 450.01)).all()
    held = {wire.b for wire in sky.wires if wire.kind == "uplink"}
    shown = {shape.tip[0] for shape in shapes if isinstance(shape, Mark)}
    assert held | set(sky.ground) <= shown < set(sky.names)


def test_the_placement_tells_of_the_satellites_and_of_a_controller_on_one(result):
    facts = dict(placement.facts(opened(result)).pairs)
    assert facts["Satellites' planned masters"] == "Lisboa (12)"
    assert facts["Satellite to nearest controller"] == "average 98.00 ms, worst 143.45 ms, one way"
    assert facts["Ground switches reach theirs"] == "100% of the time"
    result["placement"]["controllers"].append("sat-0-3")
    shapes = network_map(opened(result).placement, 900).shapes
    assert any(isinstance(s, Mark) and "Controller on board sat-0-3" in s.tip for s in shapes)


@pytest.mark.slow
def test_a_whole_orbit_of_iridium_stays_small_and_has_every_satellite(result):
    walker = {"pattern": "star", "inclination_deg": 86.4, "total": 66, "plane_count": 6}
    result["placement"]["constellation"]["walker"] |= walker | {"altitude_km": 780}
    ids = [f"sat-{plane}-{slot}" for plane in range(6) for slot in range(11)]
    result["placement"]["satellite_assignment"] = dict.fromkeys(ids, "Lisboa")
    noise = np.random.default_rng(0)
    samples = [
        sample(site, t_s, ms + noise.exponential(1), ms)
        for n, site in enumerate(ids)
        for t_s in range(0, 6000, 20)
        for ms in [120 + 25 * round(4 * math.sin(n + t_s / 950))]
    ]
    result["motion"] |= {"start_s": 0, "end_s": 6000, "samples": samples}
    page = render_report(opened(result))
    assert len(page) < 1_500_000
    assert all(f">{site}</text>" in page for site in ids)
    film, scene = (
        json.loads(html.unescape(re.search(rf'data-{name}="(\{{[^"]*)"', page)[1]))
        for name in ("film", "scene")
    )
    assert list(film["orbits"]["tracks"]) == ids
    assert len(scene["sites"]) == 66 + 5
