import base64
import json
from pathlib import Path

import pytest

from istn import build_problem, load_network, solve
from placement.result import stored_form
from tests.chromium import chromium
from tests.report.screens import DESK, resize

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def fixtures():
    """Real results of format version 1. Add to them, and never change them."""
    return FIXTURES


@pytest.fixture
def stored():
    return lambda name: json.loads((FIXTURES / f"{name}.json").read_text())


@pytest.fixture
def placed():
    def placed(network, k, m, **options):
        problem = build_problem(load_network(network), k, m, **options)
        return stored_form(solve(problem))

    return placed


@pytest.fixture
def hostile(stored):
    """A real run in which every text that a user chooses tries to be something else."""
    result = stored("scenario")
    labels = [
        "<b>x</b>",
        "</script><script>document.title='run'</script>",
        '"><img src=x onerror="document.title=1">',
        r"$\frac{$ $a_b$",
        "{{ 7 * 7 }} &amp;",
        "two\nlines\x00\x1b[31m",
        "\u202eback \ud800 \uffff",
        "東京 " + "W" * 300,
    ]
    for node, label in zip(result["placement"]["topology"]["nodes"], labels, strict=True):
        node["label"] = label
    attack = "</title></svg><b>x</b>"
    result["placement"]["topology"] |= {"name": attack, "changes": [attack]}
    result["scenario"]["name"] = attack
    result["environment"] |= {"apps": [attack], attack: attack}
    return result | {"partial": True, "error": attack, "command": attack, "notes": [attack]}


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def show(browser):
    """Loads a page from a data: address, so that it can rely on no other file."""

    def show(page, width=DESK, height=1200):
        resize(browser, width, height)
        browser.get(f"data:text/html;base64,{base64.b64encode(page.encode()).decode()}")
        # A script error, or a request that the page's policy blocked, is logged.
        assert browser.get_log("browser") == []
        return browser

    return show
