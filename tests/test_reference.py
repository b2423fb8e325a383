"""docs/reference.md is generated, and leaves nothing out."""

import json
import re

import pytest

from scripts import reference
from tests.release import surface


@pytest.fixture(scope="module")
def page():
    return reference.page()


def test_the_published_page_is_current(page):
    published = (reference.DOCS / "reference.md").read_text(encoding="utf-8")
    current = published == page  # Not in the assertion, whose diff would bury the advice.
    assert current, f"docs/reference.md is out of date; run {reference.RENEW}"


def test_every_flag_is_explained(page):
    flags = {key.split()[-1] for key in surface.flags()}
    explained = set(re.findall(r"^- `(-[-\w]+)[^`]*`: (?!None)", page, re.MULTILINE))
    assert {flag for flag in flags if flag.startswith("-")} - explained == {"-h", "--help"}


def test_every_stored_field_is_named(page):
    types = [t for text in reference.schemas().values() for t in json.loads(text)["$defs"].values()]
    stored = {name for each in types for name in each["properties"]}
    assert "rtt_ms" in stored
    assert stored <= set(re.findall(r"[`.](\w+)(?:\[\])?`", page))


def test_a_shared_flag_is_explained_again_only_where_it_differs(page):
    assert page.count("- `--time-scale X`") == 1
    defaults = re.findall(r"^- `--routing .*\(default: (\w+)\)", page, re.MULTILINE)
    assert sorted(defaults) == ["ospf", "static"]
