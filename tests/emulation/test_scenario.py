import json
from pathlib import Path

import pytest

import istn
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from istn.results.scenarios import stored
from istn.scenario import load_scenario
from tests import ring

VERSION_1 = Path(__file__).with_name("scenario-v1.yaml")


def test_a_version_1_file_opens_whole(plan):
    timeline = load_scenario(VERSION_1, plan)
    assert (timeline.name, timeline.duration_s) == ("Two at once", 12)
    assert [(s.at_s, s.fault.kind, s.fault.sites, s.duration_s) for s in timeline.steps] == [
        (0, "controller-crash", ("D",), 3),
        (1.5, "link-degrade", ("A", "B"), None),
        (2, "partition", ("F", "G"), 1.5),
    ]
    assert timeline.steps[1].fault.settings == {"loss": 2, "delay": 10, "jitter": 1}


def test_the_copy_in_a_result_is_a_scenario_again(plan, tmp_path):
    timeline = load_scenario(VERSION_1, plan)
    (tmp_path / "again.json").write_text(json.dumps(vars(stored(timeline))))
    assert load_scenario(tmp_path / "again.json", plan) == timeline


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \t\n"])
def test_encoding_and_line_ends_change_nothing(plan, tmp_path, encoding, line_end):
    text = VERSION_1.read_text().replace("Never", "Névér").replace("\n", line_end)
    (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
    assert load_scenario(tmp_path / "s.yaml", plan) == load_scenario(VERSION_1, plan)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1\n", "version: 2\n", "line 3: .*upgrade"),
        ("duration: 0.2min", "duration: 1", "line 5: .*3.5 s or more"),
        ("[A, B]", "[A, D]", "line 7: no link joins"),
        ("loss: 2%", "loss: lots", "line 7: loss cannot be"),
        ("at: 0", "at: -1", "line 8: .*not a time"),
        ("controller-crash", "controller-crush", "line 9: .*did you mean controller-crash"),
        ("target: busiest", "targt: busiest", "line 10: .*did you mean `target`"),
        ("duration: 3s", "kind: node-down", "line 11: `kind` stands twice"),
        ("duration: 1.5}", "durat", r"line 1\d: this is not YAML"),
    ],
)
def test_an_error_names_its_line(plan, tmp_path, old, new, message):
    (tmp_path / "s.yaml").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(istn.InputError, match=rf"s\.yaml, {message}"):
        load_scenario(tmp_path / "s.yaml", plan)


def test_the_examples_suit_agis():
    problem = istn.build_problem(istn.load_network("Agis"), 3, 4)
    plan = make_plan(istn.solve(problem), Options())
    examples = list((ring.ROOT / "examples/scenarios").iterdir())
    assert examples
    for example in examples:
        assert len(load_scenario(example, plan).steps) > 1
