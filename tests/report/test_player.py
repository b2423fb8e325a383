"""The report's player in real Chromium, on runs whose truth is known."""

import functools
from dataclasses import replace

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from emulation.results.happenings import Happening
from istn import build_problem, solve
from istn.report import render_report
from istn.report.blocks import Figure
from istn.results.types import Comparison, NamedRun
from placement.result import stored_form
from tests import ring
from tests.analysis.traces import Trace
from tests.report.opening import opened
from tests.report.screens import CLASHES, PHONE, resize
from tests.results import made
from topologies import Link, Network, Node
from topologies.orbits.snapshot import snapshot

pytestmark = pytest.mark.slow

SMALL = 800, 500
SCREENS = (1366, 768), (1920, 1080), (PHONE, 844)
# One frame finds the map's size, the next draws it, and by the third that is done.
DRAWN = "for (let n = 0; n < 3; n++) await new Promise(requestAnimationFrame);"
# What a viewer sees of each site, and where its middle is.
SITES = """
const sites = [...document.querySelectorAll(".player .site")].map((site) => {
  const {e: x, f: y} = site.transform.baseVal[0].matrix;
  const mark = site.querySelector(".switch");
  return [site.dataset.site, {
    x, y, words: site.ariaLabel, master: site.dataset.master || null,
    alarm: !!site.querySelector(".alarm"),
    look: mark && [mark.getAttribute("color"), mark.points.length]}];
});
return Object.fromEntries(sites);
"""


class Player:
    """The one that is open, worked as a viewer would."""

    def __init__(self, browser):
        self.browser = browser
        browser.execute_script(DRAWN)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, f".player {selector}")

    def text(self, selector):
        script = "return document.querySelector(arguments[0]).textContent"
        return self.browser.execute_script(script, f".player {selector}")

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def click(self, words):
        self.browser.find_element(By.XPATH, f"//*[@class='player']//button[.='{words}']").click()

    def go(self, key):
        self.all("[type=range]")[0].send_keys(key)

    def sites(self):
        return self.browser.execute_script(SITES)

    def masters(self):
        return {id_: site["master"] for id_, site in self.sites().items()}

    def log(self):
        script = "return [...arguments[0].querySelectorAll('li span')].map((s) => s.textContent)"
        return self.browser.execute_script(script, self.all("ol")[0])

    def until(self, holds):
        WebDriverWait(self.browser, 30, 0.05).until(lambda _: holds())


def replay(browser, title="controller-crash"):
    """Opened and paused at once, since a browser that plays is slow to answer."""
    script = """
    document.querySelectorAll("details").forEach((d) => (d.open = true));
    document.querySelector(arguments[0]).click();
    document.activeElement.click();
    """
    browser.execute_script(script, f".replay[data-title^='{title}'] > button")
    return Player(browser)


@pytest.fixture(autouse=True)
def no_script_fails(browser):
    yield
    assert browser.get_log("browser") == []


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    """They would take most of the time here, and test_browser.py looks at them."""
    svg = Figure.svg
    monkeypatch.setattr(Figure, "svg", lambda f, px: svg(f, px) if f.name == "motion-map" else "")


@functools.cache
def two_crashes():
    """A's switches go to E. Then E crashes too, and D has them all."""
    trace = Trace(quick="ABE").failover("A", "E", "AB", closed=101)
    return render_report(trace.failover("E", "D", "ABE", at=102).run())


def crash_of_the_first(run):
    """A run with one fault, in which a controller's own switch goes to another."""
    placement = run.placement
    failed, heir = placement.controllers[0], placement.controllers[-1]
    before = [
        Happening(at_s=1, kind="master", sites=(site,), controller=master)
        for site, master in placement.assignment.items()
    ]
    happenings = [
        Happening(at_s=1, kind="injected", sites=(failed,), fault="controller-crash"),
        Happening(at_s=1, kind="crashed", sites=(failed,)),
        Happening(at_s=1.04, kind="master", sites=(failed,), controller=heir, since_s=1.01),
    ]
    which = {"kind": "controller-crash", "target": failed, "sites": (failed,)}
    return replace(run, faults=[made.fault(**which, before=before, happenings=happenings)])


def test_a_failover_is_stepped_through_message_by_message(show):
    player = replay(show(two_crashes(), *SMALL), "controller-crash A")
    player.go(Keys.HOME)
    assert player.masters() == ring.MASTERS
    heartbeat = "E hears one of the last heartbeats from A"
    for clock, words, of_a, of_b in [
        ("−43.0 ms", heartbeat, "A", "A"),
        ("−23.0 ms", heartbeat, "A", "A"),
        ("−3.0 ms", heartbeat, "A", "A"),
        ("+0.0 ms", "Injected: controller-crash A", None, None),
        ("+0.0 ms", "The controller at A is dead. It sends no more heartbeats", None, None),
        ("+0.0 ms", "Left with no master: s1 (A); s2 (B)", None, None),
        ("+8.0 ms", "s1 (A) loses control", None, None),
        ("+8.0 ms", "s2 (B) loses control", None, None),
        ("+9.0 ms", "E sees its connection to A close", None, None),
        ("+10.0 ms", "E takes the controller at A for dead", None, None),
        ("+32.0 ms", "E claims s1 (A), with a role request for MASTER", None, None),
        ("+40.0 ms", "s1 (A) has a new master: E", "E", None),
        ("+40.0 ms", "s1 (A) has control again, after 32.0 ms", "E", None),
        ("+42.0 ms", "E claims s2 (B), with a role request for MASTER", "E", None),
        ("+50.0 ms", "s2 (B) has a new master: E", "E", "E"),
        ("+50.0 ms", "s2 (B) has control again, after 42.0 ms", "E", "E"),
    ]:
        player.press(".")
        assert (player.text(".clock"), player.text(".caption")) == (clock, words)
        sites = player.sites()
        assert (sites["A"]["master"], sites["B"]["master"]) == (of_a, of_b)
        assert sites["B"]["alarm"] == (of_b is None) == ("no master" in sites["B"]["words"])
    assert sites["B"]["look"] == sites["E"]["look"] != sites["D"]["look"]
    assert "s2 (B) has a new master: E" in player.log()

    for _ in range(2):
        player.all("[aria-label='Previous message']")[0].click()
    assert (player.text(".clock"), player.masters()["B"]) == ("+42.0 ms", None)
    assert "s2 (B) has a new master: E" not in player.log()
    player.click("Close")
    player.until(lambda: not player.all("*"))


def test_the_keyboard_alone_opens_plays_inspects_and_closes(show):
    player = Player(browser := show(two_crashes(), *SMALL))

    def focused():
        return browser.switch_to.active_element

    def tab_to(is_wanted):
        for _ in range(40):
            player.press(Keys.TAB)
            if is_wanted(focused()):
                return focused()
        raise AssertionError("the Tab key never gets there")

    opener = tab_to(lambda element: "Replay it" in element.text)
    player.press(Keys.ENTER)
    assert "times slower" in player.text(".mode")
    player.until(lambda: player.log())
    player.press(Keys.SPACE)
    assert player.text(".mode") == "Paused"
    player.press(*"." * 20)
    assert None not in player.masters().values()

    first = tab_to(lambda element: element.get_attribute("data-site"))
    assert first.get_attribute("data-site") == "A"
    player.press(Keys.ARROW_RIGHT)
    assert (site := focused().get_attribute("data-site")) != "A"
    player.press(Keys.ENTER)
    assert player.text(".panel h3").startswith(f"{site}: s")
    assert f"Master{player.masters()[site]} (c" in player.text(".panel dl")
    player.press(Keys.ESCAPE)
    assert not player.all(".panel")[0].is_displayed()
    assert focused().get_attribute("data-site") == site
    player.press(Keys.ESCAPE)
    player.until(lambda: not player.all("*"))
    assert focused() == opener


def played(browser, title):
    """The masters at its start and at its end."""
    player, masters = replay(browser, title), []
    for key in (Keys.HOME, Keys.END):
        player.go(key)
        masters.append(player.masters())
    assert player.text("h2") == title
    player.click("Close")
    player.until(lambda: not player.all("*"))
    return masters


def test_each_of_two_faults_plays_its_own_film(show):
    browser, between = show(two_crashes(), *SMALL), ring.MASTERS | {"A": "E", "B": "E"}
    assert played(browser, "controller-crash E") == [between, dict.fromkeys(ring.MASTERS, "D")]
    assert played(browser, "controller-crash A") == [ring.MASTERS, between]


def test_each_run_of_a_comparison_plays_its_own_film_on_its_own_map(show):
    one = made.run(latency=made.latency("AB"))
    other = replace(one, placement=stored_form(ring.placement(gateways="", controllers="BG")))
    runs = [NamedRun("one", crash_of_the_first(one)), NamedRun("other", crash_of_the_first(other))]
    browser = show(render_report(Comparison(runs=runs, partial=False)), *SMALL)
    _, masters = played(browser, "controller-crash A")
    assert (masters["A"], set(masters)) == ("E", set(ring.MASTERS))
    _, masters = played(browser, "controller-crash B")
    assert (masters["B"], set(masters)) == ("G", set("ABCDEFG"))


def assert_nothing_was_injected(browser):
    assert len(browser.find_elements(By.TAG_NAME, "script")) == 1
    assert not browser.find_elements(By.CSS_SELECTOR, "img, b:not(.tiles b)")
    assert browser.title.endswith(" · istn-testbed")
    assert "\u202e" not in browser.execute_script("return document.body.textContent")
    assert browser.execute_script(CLASHES, ".player .network")[1] == []


def test_hostile_labels_stay_text_in_a_faults_replay(show, hostile):
    run = opened(hostile)
    nodes, placement = run.placement.topology.nodes, run.placement
    ends = [node.id for node in nodes[:2]]
    on_first = dict.fromkeys(placement.assignment, ends[0])
    run = replace(run, placement=replace(placement, controllers=tuple(ends), assignment=on_first))
    player = replay(browser := show(render_report(crash_of_the_first(run))))
    player.go(Keys.END)
    assert player.text("h2") == "controller-crash <b>x</b>"
    assert player.log()[-1] == f"s1 (<b>x</b>) has a new master: {nodes[1].label}"
    player.all(f"[data-site='{nodes[2].id}']")[0].click()
    assert player.text(".panel h3") == f"{nodes[2].label}: s3, h3"
    assert_nothing_was_injected(browser)


def ring_of(places):
    nodes = [Node(f"n{n}", f"Station number {n}", *place) for n, place in enumerate(places)]
    links = [Link(a.id, b.id, 1.0) for a, b in zip(nodes, nodes[1:] + nodes[:1], strict=True)]
    problem = build_problem(Network("ring", tuple(nodes), tuple(links)), 2, 3)
    return stored_form(solve(problem))


@pytest.mark.parametrize("network", ["Agis", "no coordinates", "across 180°"])
def test_names_do_not_overlap_and_every_site_is_in_sight(network, show, placed, stored):
    placement = {
        "no coordinates": lambda: ring_of([(None, None)] * 14),
        "across 180°": lambda: opened(stored("deploy")).placement,
    }.get(network, lambda: placed(network, 3, 4))()
    browser = show(render_report(crash_of_the_first(replace(made.run(), placement=placement))))
    player = replay(browser)
    player.go(Keys.HOME)  # No message is on its way then.
    for width, height in SCREENS:
        resize(browser, width, height)
        browser.execute_script(DRAWN)
        sites, frame = player.sites(), player.all(".map")[0].rect
        assert 0.6 * width < frame["width"] <= width
        assert all(
            0 < s["x"] < frame["width"] and 0 < s["y"] < frame["height"] for s in sites.values()
        )
        seen, clashes = browser.execute_script(CLASHES, ".player .network")
        assert seen >= min(len(sites), 20)
        assert clashes == []
        if network == "across 180°":  # Suva is at 178°E, and Apia at 172°W.
            assert 0 < sites["apw"]["x"] - sites["suv"]["x"] < frame["width"] / 2


# A watch

WORLD = """
const box = (selector) => document.querySelector(selector).getBoundingClientRect();
const [map, sea] = [box(".network"), box(".sea")];
const {middle} = JSON.parse(document.querySelector(".scene").dataset.scene);
return [middle[0], sea.left - map.left, sea.top - map.top, sea.width];
"""


@pytest.fixture
def watch(stored):
    return stored("motion") | {"faults": [], "load": []}


def test_the_slider_moves_satellites_links_and_domains(show, watch):
    change = {"switch": "sat-0-0", "old_master": "Lisboa", "new_master": "Madrid", "planned": True}
    gap = {"switch": "sat-0-4", "from_s": 3000, "until_s": None, "regained_ms": None}
    changes = {"master_changes": [change | {"t_s": 900}], "out_of_contact": [gap]}
    watch["motion"] |= {"end_s": 4000, **changes}
    run = opened(watch)
    constellation = run.placement.constellation.constellation()
    gateways = [n for n in run.placement.topology.nodes if n.id in run.placement.gateways]
    player = Player(browser := show(render_report(run)))
    assert player.text(".clock").endswith("t = 524 s of orbit")
    player.click("World")
    [slider] = player.all("[type=range]")
    middle_lon, left, top, width = browser.execute_script(DRAWN + WORLD)

    link_counts = set()
    for move, master, apart in (
        (lambda: None, "Lisboa", False),
        (lambda: player.go(Keys.HOME), "Lisboa", False),
        (slider.click, "Madrid", False),
        (lambda: player.go(Keys.END), "Madrid", True),
    ):
        move()
        watched_s = slider.get_property("valueAsNumber") - run.motion.at_s
        t_s = run.motion.start_s + watched_s * run.motion.speed + 0.01  # Just past a handover.
        assert player.text(".clock").endswith(f"t = {t_s:,.0f} s of orbit")
        sky, drawn = snapshot(constellation, t_s, gateways), player.sites()
        counts = [len(player.all(f".links .{sort}.up")) for sort in ("sky", "uplink")]
        assert counts == [len(sky.links), len(sky.uplinks)]
        link_counts.add(len(sky.links))
        for satellite in sky.satellites:
            here = drawn[satellite.id]
            lon = middle_lon - 180 + (here["x"] - left) * 360 / width
            assert (lon - satellite.lon + 180) % 360 - 180 == pytest.approx(0, abs=0.2)
            assert 90 - (here["y"] - top) * 360 / width == pytest.approx(satellite.lat, abs=0.2)
        assert drawn["sat-0-0"]["words"].endswith(f"master {master}")
        assert drawn["sat-0-0"]["look"] == drawn[master]["look"]
        assert ("out of contact" in drawn["sat-0-4"]["words"]) == apart
    assert len(link_counts) > 1

    assert any("Porto, from sat-1-2 to sat-0-0" in line for line in player.log())
    player.go(Keys.HOME)
    player.go(Keys.ARROW_RIGHT)
    player.all("[data-site='sat-0-0']")[0].send_keys(Keys.ENTER)
    assert "ms, measured" in player.text(".panel dl")
    player.click("Play")
    player.until(lambda: slider.get_property("valueAsNumber") > run.motion.at_s + 5)
    player.click("Pause")


def test_a_watch_prints_as_a_still_map_and_its_hostile_labels_stay_text(show, watch, hostile):
    labels = [node["label"] for node in hostile["placement"]["topology"]["nodes"]]
    for node, n in zip(watch["placement"]["topology"]["nodes"], (6, 1, 2, 0, 7), strict=True):
        node["label"] = labels[n]
    watch["placement"]["constellation"]["name"] = "\"'></svg><b>x</b>"
    player = Player(browser := show(render_report(opened(watch))))
    assert "<b>x</b>, from sat-1-2" in player.text(".caption")
    assert player.sites()["sat-0-1"]["words"].endswith(f"master {labels[1]}")
    assert_nothing_was_injected(browser)

    def shown():
        stills = browser.find_elements(By.CSS_SELECTOR, "#motion-map svg")
        return player.all(".map")[0].is_displayed(), sum(each.is_displayed() for each in stills)

    assert shown() == (True, 0)
    try:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
        assert shown() == (False, 1)
        assert browser.execute_script(CLASHES)[1] == []
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_the_short_log_has_long_outages_whole_and_of_short_ones_the_longest(show):
    trace = Trace().silent("B", 100, 100.05).silent("B", 100.2, 100.4).silent("B", 100.6, 100.7)
    trace.silent("B", 101, 103).fault("link-degrade:A,B")
    player = replay(show(render_report(trace.run()), *SMALL), "link-degrade")
    player.all("option[value='-1']")[0].click()
    player.go(Keys.END)
    assert player.log() == [
        "Injected: link-degrade A–B",
        "s2 (B) has control again, after 200.0 ms: the longest of 3 outages",
        "s2 (B) loses control",
        "s2 (B) has control again, after 2.0 s",
    ]


def test_a_replay_goes_on_past_a_healing_that_came_at_once(show):
    trace = Trace().silent("B", 100, 100.2)
    trace.fault(healed=100.1)
    player = replay(show(render_report(trace.run()), *SMALL), "link-down")
    player.go(Keys.END)
    assert player.masters() == ring.MASTERS
    assert "Healed: link-down A–B" in player.log()
