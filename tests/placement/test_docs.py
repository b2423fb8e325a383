import doctest
import re
from dataclasses import fields
from pathlib import Path

import pytest

from istn.studies.reproduce.claims import CLAIMS
from placement import Metrics

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_the_api_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(DOCS / "api.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.slow
def test_the_commands_and_the_output_that_the_placement_page_shows(istn):
    text = page("placement.md")
    runs = {line: istn(line) for line in re.findall(r"^istn (place .*)$", text, re.MULTILINE)}
    assert {line: err for line, (status, _, err) in runs.items() if status} == {}
    _, first_output, _ = next(iter(runs.values()))
    assert first_output.splitlines()[-1] in text


def test_the_model_page_defines_every_metric():
    assert [f.name for f in fields(Metrics) if f"`{f.name}`" not in page("model.md")] == []


def test_the_claims_page_has_a_row_for_every_claim():
    text = page("paper-claims.md")
    assert [c.text for c in CLAIMS if f"| {c.figure} | {c.text} |" not in text] == []
