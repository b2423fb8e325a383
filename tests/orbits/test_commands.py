import json
import math
import re
import shlex
from pathlib import Path

import pytest

from istn.cli import main

ROOT = Path(__file__).parents[2]
AZORES = ROOT / "examples/networks/azores.csv"


@pytest.fixture
def istn(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_show_gives_positions_and_links(istn):
    radius_km = 6378.137 + 8062
    quarter_s = math.pi / 2 * math.sqrt(radius_km**3 / 398_600.4418)
    shown = json.loads(istn(f"constellations show o3b --isl grid --at {quarter_s} --json")[1])
    angle, first = math.pi / 2 - 7.2921159e-5 * quarter_s, shown["satellites"][0]
    assert first["id"] == "sat-0-0"
    assert [first[f"{axis}_km"] for axis in "xyz"] == pytest.approx(
        [radius_km * math.cos(angle), radius_km * math.sin(angle), 0]
    )
    chord_ms = 2 * radius_km * math.sin(math.pi / 20) / 299.792458
    assert [link["delay_ms"] for link in shown["links"]] == pytest.approx([chord_ms] * 20)


def test_coverage_under_an_equatorial_orbit_is_what_geometry_says(istn, tmp_path):
    (tmp_path / "net.csv").write_text(
        "source,target,source_lat,source_lon,target_lat,target_lon\nEquator,North,0,0,80,0\n"
    )
    radius_km = 6378.137 + 8062
    lap_s = 2 * math.pi / (math.sqrt(398_600.4418 / radius_km**3) - 7.2921159e-5)
    share = (math.acos(6378.137 / radius_km * math.cos(math.radians(15))) / math.pi) - 15 / 180

    def sites(spec):
        flags = f"--min-elevation 15 --topo net.csv --horizon {lap_s} --step 10 --json"
        return json.loads(istn(f"constellations show {spec} {flags}")[1])["sites"]

    equator, north = sites("delta:0:1/1/0:8062")
    assert equator["coverage"] == pytest.approx(share, abs=0.001)
    assert equator["longest_gap_s"] == pytest.approx((1 - share) * lap_s, abs=20)
    assert (north["coverage"], north["handovers"], north["uplink_avg_ms"]) == (0, 0, None)
    equator, _ = sites("o3b")
    assert (equator["coverage"], equator["longest_gap_s"], equator["handovers"]) == (1, 0, 20)


def test_dropped_parts_name_the_flag_that_keeps_them(istn):
    _, dropped, notice = istn(f"place --topo {AZORES} -k 2 -m 1 --json")
    assert "--disconnected satellite" in notice
    _, kept, _ = istn(f"place --topo {AZORES} -k 2 -m 1 --json --disconnected satellite")
    assert [len(json.loads(text)["topology"]["nodes"]) for text in (dropped, kept)] == [3, 5]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("place --topo Agis -k 1 -m 1 --isl none", "add --constellation"),
        ("place --topo Agis -k 3 -m 4 --constellation iridium --objective avg-latency "
         "--algorithm exact", "use the algorithm `swap`"),
        (f"place --topo {AZORES} --disconnected satellite --gateways Lisboa,Porto -m 1", "too few"),
        ("constellations show iridium --at nan", "the time must be"),
        ("constellations show iridium --horizon 5", "add --topo"),
        ("constellations show iridium --plot map.gif", "cannot tell a format"),
    ],
)  # fmt: skip
def test_bad_flags_name_their_cause(istn, line, cause):
    status, _, error = istn(line)
    assert status == 2 and cause in error


@pytest.mark.slow
def test_the_commands_of_the_page_run(istn, save, star, as_tle, tmp_path):
    save(as_tle(star), "fleet.tle")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/constellations.md").read_text(encoding="utf-8")
    lines = re.findall(r"^istn ((?:place|constellations)[^#\n]*)", page, re.MULTILINE)
    assert len(lines) > 5
    for line in lines:
        status, printed, error = istn(line)
        assert status == 0 and printed, (line, error)
    assert (tmp_path / "sky.png").read_bytes().startswith(b"\x89PNG")


def test_show_gives_the_range_of_heights_where_they_differ(istn, save, star, record):
    path = save([*star, record(1, MEAN_MOTION=15.05)])
    assert "Orbit: 778 km high" in istn(f"constellations show {path}")[1]
    assert "from 552 to 778 km" in istn(f"constellations show {path} --satellites all")[1]
