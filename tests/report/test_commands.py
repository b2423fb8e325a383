import json
import re
import shutil
from xml.etree import ElementTree

import matplotlib
import pytest

from istn.cli import main
from istn.report.blocks import Figure
from istn.report.drawing.shapes import Drawing, Text

pytestmark = pytest.mark.slow  # Each command draws a whole report.

PLACE = ["place", "--topo", "Abilene", "-k", "2", "-m", "2"]


@pytest.fixture(autouse=True)
def folder(tmp_path, fixtures, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run").mkdir()
    shutil.copy(fixtures / "deploy.json", tmp_path / "run" / "result.json")
    return tmp_path / "run"


def printed(drawing, form):
    return Figure("map", lambda width: drawing).image(drawing.width, form)


def texts(svg_file):
    return [element.text for element in ElementTree.parse(svg_file).findall(".//{*}text")]


def test_report_rebuilds_its_own_page_the_same(folder):
    assert main(["report", "run"]) == 0
    page = (folder / "report.html").read_bytes()
    (folder / "report.html").write_bytes(page[:1000])
    assert main(["report", "run/result.json"]) == 0
    assert (folder / "report.html").read_bytes() == page


def test_a_renamed_result_leaves_the_other_report_alone(folder):
    shutil.copy(folder / "result.json", folder / "monday.json")
    assert main(["report", "run/monday.json"]) == 0
    assert [path.name for path in folder.glob("*.html")] == ["monday.html"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["report", "run"], "is not a report"),
        (["report", "run", "--out", "run/report.html"], "never overwritten"),
        (["report", "run", "--figures", "run"], "never overwritten"),
        (["report", "run", "--out", "a.pdf"], "--figures DIR"),
        (["report", "run", "--format", "png"], "add --figures"),
        (["report", "run/report.html"], "is not JSON"),
        (["report", "nowhere"], "does not exist"),
        ([*PLACE, "--plot", "run/report.html", "--out", "p.json"], "never overwritten"),
        ([*PLACE, "--plot", "map.doc"], ".pdf, .png, .svg, .html"),
        ([*PLACE, "--plot", "--pareto", "reliability", "load-imbalance"], "leave out --plot"),
        (["topologies", "show", "Agis", "--plot", "run/report.html"], "never overwritten"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(arguments, cause, folder, capsys):
    (folder / "report.html").write_text("my own notes")
    before = sorted(folder.parent.rglob("*"))
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err
    assert sorted(folder.parent.rglob("*")) == before
    assert (folder / "report.html").read_text() == "my own notes"


def test_figures_are_pdfs_of_a_papers_widths_with_truetype_fonts(tmp_path):
    assert main(["report", "run", "--figures", "paper"]) == 0
    widths = {}
    for path in (tmp_path / "paper").iterdir():
        pdf = path.read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        widths[path.name] = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72
    wide = ["map", "fault-1", "fault-2", "fault-3"]
    charts = ["predicted-measured", "distribution", "error-by-hops", "error-distribution"]
    assert widths == {f"{n}.pdf": 7 for n in wide} | {f"latency-{n}.pdf": 3.5 for n in charts}


def test_a_runs_name_cannot_choose_where_figures_go(stored, tmp_path):
    comparison = stored("compare")
    comparison["runs"][0]["name"] = "../../up"
    (tmp_path / "c.json").write_text(json.dumps(comparison))
    assert main(["report", "c.json", "--figures", "paper", "--format", "svg"]) == 0
    assert {path.parent.name for path in tmp_path.rglob("*.svg")} == {"paper"}
    assert "../../up" in texts(tmp_path / "paper" / "comparison-distribution.svg")


def test_place_plots_in_every_format_and_keeps_its_json_clean(tmp_path, capsys):
    assert main([*PLACE, "--json", "--plot"]) == 0
    placement = json.loads(capsys.readouterr().out)
    (made,) = (tmp_path / "results").iterdir()
    starts = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<svg", "html": b"<!doctype"}
    for form, start in starts.items():
        assert (made / f"map.{form}").read_bytes().startswith(start)
    labels = {node["id"]: node["label"] for node in placement["topology"]["nodes"]}
    chosen = {labels[site] for site in placement["gateways"] + placement["controllers"]}
    assert chosen | {"GEO satellite"} <= set(texts(made / "map.svg"))


def test_topologies_show_plots_the_bare_network():
    assert main(["topologies", "show", "Abilene", "--plot", "net.SVG"]) == 0
    assert "Denver" in texts("net.SVG")
    assert "Controller" not in texts("net.SVG")


def test_hostile_labels_are_text_in_svg(hostile, tmp_path):
    (tmp_path / "h.json").write_text(json.dumps(hostile))
    assert main(["report", "h.json", "--figures", "paper", "--format", "svg"]) == 0
    trees = map(ElementTree.parse, (tmp_path / "paper").iterdir())
    tags = {element.tag.partition("}")[2] for tree in trees for element in tree.iter()}
    shapes = {"path", "circle", "rect", "use"}
    assert tags == {"svg", "g", "defs", "clipPath", "text", "title"} | shapes
    assert {"<b>x</b>", r"$\frac{$ $a_b$"} <= set(texts("paper/map.svg"))


def test_hostile_labels_are_not_maths_or_latex_in_pdf(hostile):
    labels = [node["label"] for node in hostile["placement"]["topology"]["nodes"]]
    drawing = Drawing("", 200, 50, [Text(5, 25, label, halo=True) for label in labels])
    # Read as mathtext or LaTeX, the unclosed \frac raises.
    with matplotlib.rc_context({"text.usetex": True}):
        assert printed(drawing, "pdf").startswith(b"%PDF")


def test_letters_that_no_font_has_are_reported(capsys):
    printed(Drawing("", 200, 50, [Text(5, 25, "\U00013000")]), "png")
    assert "font lacks some letters" in capsys.readouterr().err
