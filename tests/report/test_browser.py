"""The page in real Chromium, loaded from a data: address so that it can rely on no other file."""

import base64

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from istn.report import render_report
from istn.report.page import map_page
from tests.chromium import chromium
from tests.report.opening import opened
from tests.results import made
from topologies.orbits.snapshot import snapshot

WIDE, DESK, PHONE = 1920, 1000, 390

# Text that is cut off by its figure's edge, or that lies on other text. A line's box is taller
# than its letters, so a fifth is left off the top and the bottom.
CLASHES = """
const clashes = [];
let seen = 0;
for (const svg of document.querySelectorAll("svg")) {
  const frame = svg.getBoundingClientRect();
  if (!frame.width) continue;
  const boxes = [...svg.querySelectorAll("text")].map((text) => {
    const {left, right, top, bottom, width, height} = text.getBoundingClientRect();
    const upright = /rotate\\(-90/.test(text.getAttribute("transform"));
    const [dx, dy] = upright ? [width / 5, 0] : [0, height / 5];
    return {words: text.textContent, l: left + dx, r: right - dx, t: top + dy, b: bottom - dy};
  });
  seen += boxes.length;
  boxes.forEach((a, n) => {
    if (a.l < frame.left || a.r > frame.right || a.t < frame.top || a.b > frame.bottom)
      clashes.push([a.words, "edge"]);
    for (const b of boxes.slice(0, n))
      if (a.l < b.r && b.l < a.r && a.t < b.b && b.t < a.b) clashes.push([a.words, b.words]);
  });
}
return [seen, clashes];
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def show(browser):
    def show(page, width=DESK):
        screen = {"width": width, "height": 1200, "deviceScaleFactor": 1, "mobile": width == PHONE}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(f"data:text/html;base64,{base64.b64encode(page.encode()).decode()}")
        # A script error, or a request that the page's policy blocked, is logged.
        assert browser.get_log("browser") == []
        return browser

    return show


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


# Each switch's tip, colour and place on the world map, and how many links of each kind there are.
SKY = """
const svg = document.querySelector("#motion-map .desk .moving svg");
const {x, y, width} = svg.viewBox.baseVal;
const switches = [...svg.querySelectorAll("[data-tip]")].map((group) => {
  const {e, f} = group.transform.baseVal[0].matrix;
  return [group.dataset.tip.split("\\n")[0], {
    tip: group.dataset.tip, colour: group.lastChild.getAttribute("fill"),
    east: (e - x) * 360 / width, lat: 90 - (f - y) * 360 / width}];
});
const count = (kind) => svg.querySelectorAll(`.${kind}`).length;
return [Object.fromEntries(switches), count("sky"), count("uplink")];
"""


def test_the_slider_moves_satellites_links_and_domains(show, stored):
    result = stored("motion") | {"faults": [], "load": []}
    change = {"switch": "sat-0-0", "old_master": "Lisboa", "new_master": "Madrid", "planned": True}
    gap = {"switch": "sat-0-4", "from_s": 3000, "until_s": None, "regained_ms": None}
    watch = {"end_s": 4000, "master_changes": [change | {"t_s": 900}], "out_of_contact": [gap]}
    result["motion"] |= watch
    run = opened(result)
    constellation = run.placement.constellation.constellation()
    gateways = [n for n in run.placement.topology.nodes if n.id in run.placement.gateways]
    browser = show(render_report(run))
    slider = browser.find_element(By.CSS_SELECTOR, ".player input")
    clock = browser.find_element(By.CSS_SELECTOR, ".player output")
    assert clock.text == "t = 524 s"

    link_counts = set()
    for move, master, apart in (
        (lambda: None, "Lisboa", False),
        (lambda: slider.send_keys(Keys.HOME), "Lisboa", False),
        (slider.click, "Madrid", False),
        (lambda: slider.send_keys(Keys.END), "Madrid", True),
    ):
        move()
        t_s = slider.get_property("valueAsNumber") + 0.01  # Just past a handover.
        assert clock.text == f"t = {t_s:.0f} s"
        sky = snapshot(constellation, t_s, gateways)
        drawn, links, uplinks = browser.execute_script(SKY)
        assert (links, uplinks) == (len(sky.links), len(sky.uplinks))
        link_counts.add(links)
        for satellite in sky.satellites:
            here = drawn[satellite.id]
            lon = here["east"] - drawn["Madrid"]["east"] - 3.7
            assert (lon - satellite.lon + 180) % 360 - 180 == pytest.approx(0, abs=0.2)
            assert here["lat"] == pytest.approx(satellite.lat, abs=0.2)
        assert f"Master: {master}" in drawn["sat-0-0"]["tip"]
        assert drawn["sat-0-0"]["colour"] == drawn[master]["colour"]
        assert ("Out of contact" in drawn["sat-0-4"]["tip"]) == apart
    assert len(link_counts) > 1

    play, earlier, _, zoom = browser.find_elements(By.CSS_SELECTOR, ".player button")
    earlier.click()
    assert (
        "Porto, from sat-1-2 to sat-0-0" in browser.find_element(By.CSS_SELECTOR, ".player p").text
    )
    zoom.click()
    maps = browser.find_elements(By.CSS_SELECTOR, "#motion-map .desk")
    assert [each.is_displayed() for each in maps] == [False, True]
    assert "ms measured" in tip_at(browser, "sat-0-0", within="#motion-map").text
    play.click()
    WebDriverWait(browser, 30, 0.05).until(lambda _: slider.get_property("valueAsNumber") > 545)
    assert browser.get_log("browser") == []


def test_hostile_labels_stay_text_on_the_moving_map(show, stored, hostile):
    result = stored("motion") | {"faults": [], "load": []}
    labels = [node["label"] for node in hostile["placement"]["topology"]["nodes"]]
    for node, n in zip(result["placement"]["topology"]["nodes"], (6, 1, 2, 0, 7), strict=True):
        node["label"] = labels[n]
    result["placement"]["constellation"]["name"] = "\"'></svg><b>x</b>"
    browser = show(render_report(opened(result)))
    assert len(browser.find_elements(By.TAG_NAME, "script")) == 1
    assert not browser.find_elements(By.CSS_SELECTOR, "img, b:not(.tiles b)")
    assert "<b>x</b>, from sat-1-2" in browser.find_element(By.CSS_SELECTOR, ".player p").text
    assert f"Master: {labels[1]}" in tip_at(browser, "sat-0-1", within="#motion-map").text
    assert browser.execute_script(CLASHES)[1] == []
