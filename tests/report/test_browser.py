"""The page in real Chromium."""

import base64

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from istn.report import render_report
from istn.report.page import map_page
from tests.report.opening import opened
from tests.report.screens import CLASHES, DESK, PHONE, WIDE
from tests.results import made


def tip_at(browser, name, pointer="mouse", within="#map"):
    x, y = browser.execute_script(
        """
        const shape = [...document.querySelectorAll(`${arguments[1]} [data-tip]`)].findLast(
          (s) => s.dataset.tip.split("\\n")[0] == arguments[0] && s.getBoundingClientRect().width);
        shape.scrollIntoView({block: "nearest"});
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const box = shape.getBoundingClientRect();
        return [box.left + box.width / 2, box.top + box.height / 2];
        """,
        name,
        within,
    )
    if pointer == "mouse":
        browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y})
    else:
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            event = {"type": kind, "touchPoints": points}
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)
    tip = browser.find_element(By.ID, "tip")
    WebDriverWait(browser, 30, 0.05).until(lambda _: tip.text.split("\n")[0] == name)
    return tip


def test_the_page_opens_with_the_verdict_and_loads_nothing(show, stored):
    browser = show(render_report(opened(stored("deploy"))))
    first = browser.find_element(By.CSS_SELECTOR, "main > *")
    assert "The worst of 3 faults" in first.text
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert not browser.find_elements(By.CSS_SELECTOR, "[src], [href]:not([href^='data:'])")


def test_hovering_shows_a_sites_and_a_links_details(show, stored):
    result = stored("deploy")
    browser = show(render_report(opened(result)))
    row = next(row for row in result["latency"] if row["switch"] == "apw")
    tip = tip_at(browser, "Apia").text
    assert f"{sorted(row['rtt_ms'])[2]:.2f} ms measured" in tip
    assert "13.83°S 171.76°W" in tip
    assert "6.50 ms one way" in tip_at(browser, "Apia – Suva").text
    assert "Master: " in tip_at(browser, "GEO satellite").text
    point = tip_at(browser, "Apia", within="#latency-predicted-measured").text
    assert f"Predicted {row['predicted_rtt_ms']:.2f} ms" in point


def test_a_tap_shows_details_within_a_phones_screen(show, stored):
    tip = tip_at(show(render_report(opened(stored("deploy"))), PHONE), "Apia", "touch").rect
    assert 0 <= tip["x"] <= PHONE - tip["width"]


@pytest.mark.parametrize("width", [DESK, PHONE])
@pytest.mark.parametrize(
    "name", ["deploy", "scenario", "stranded", "validate", "compare", "motion"]
)
def test_no_text_overlaps_or_is_cut_off(name, width, show, stored):
    browser = show(render_report(opened(stored(name))), width)
    browser.execute_script("document.querySelectorAll('details').forEach((d) => (d.open = true))")
    seen, clashes = browser.execute_script(CLASHES)
    assert seen > 20
    assert clashes == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("width", [WIDE, PHONE])
def test_the_longest_label_of_a_timeline_fits(width, show):
    result = made.run(made.fault(made.switch("B", None, out_of_contact=True)))
    assert show(render_report(result), width).execute_script(CLASHES)[1] == []


@pytest.mark.parametrize("width", [DESK, PHONE])
def test_a_table_that_is_cut_says_that_it_scrolls(width, show, stored):
    tables = show(render_report(opened(stored("deploy"))), width).execute_script(
        """
        document.querySelectorAll("details").forEach((d) => (d.open = true));
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        return [...document.querySelectorAll(".scroll")].map((box) => [
          box.scrollWidth > box.clientWidth, getComputedStyle(box, "::before").content]);
        """
    )
    assert all(is_cut == ("Scroll" in hint) for is_cut, hint in tables)
    assert any(is_cut for is_cut, _ in tables) == (width == PHONE)


@pytest.mark.parametrize(
    ("network", "k", "m"), [("Agis", 3, 4), ("Geant", 3, 4), ("TataNld", 5, 8)]
)
def test_no_names_overlap_on_crowded_maps(network, k, m, show, placed):
    page = map_page(placed(network, k, m))
    for width in (DESK, PHONE):
        seen, clashes = show(page, width).execute_script(CLASHES)
        assert seen > 20
        assert clashes == []


def test_a_wide_screen_has_faults_side_by_side_at_their_usual_size(show, stored):
    browser = show(render_report(opened(stored("deploy"))), WIDE)
    first, second = (browser.find_element(By.ID, f"fault-{n}").rect for n in (1, 2))
    assert first["x"] + first["width"] < second["x"] and second["x"] + second["width"] > 0.9 * WIDE
    assert first["width"] == pytest.approx(900, rel=0.05)
    assert browser.execute_script(CLASHES)[1] == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= WIDE


def test_hostile_labels_stay_text(show, hostile):
    browser = show(render_report(opened(hostile)))
    assert browser.title == "</title></svg><b>x</b> · istn-testbed"
    assert len(browser.find_elements(By.TAG_NAME, "script")) == 1
    assert not browser.find_elements(By.CSS_SELECTOR, "img, b:not(.tiles b)")
    assert tip_at(browser, "<b>x</b>").find_elements(By.CSS_SELECTOR, "*") == []
    text = browser.execute_script("return document.querySelector('main').textContent")
    assert "{{ 7 * 7 }} &amp;" in text
    assert r"two\nlines\x00\x1b[31m" in text
    assert "\u202e" not in text
    assert browser.execute_script("return document.documentElement.scrollWidth") <= DESK


def test_printing_opens_what_is_folded_and_folds_it_again(show, stored):
    browser = show(render_report(opened(stored("deploy"))))
    folded = "document.querySelectorAll('details:not([open])').length"
    before = browser.execute_script(f"return {folded}")
    browser.execute_script(f"addEventListener('beforeprint', () => (window.printed = {folded}))")
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
    assert before > 0
    WebDriverWait(browser, 30, 0.05).until(
        lambda _: browser.execute_script(f"return [window.printed, {folded}]") == [0, before]
    )
