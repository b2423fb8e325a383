"""The live page in real Chromium, on real testbeds."""

import gzip
import json
import re
from pathlib import Path

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from emulation.analysis.silences import NOISE_S
from istn.report.topics.faults import story
from istn.results.reading import open_result
from tests import ring
from tests.chromium import chromium
from tests.live.client import until
from tests.testbed.checks import check_record
from tests.testbed.live_page import Page, live, status_of

pytestmark = pytest.mark.side_by_side

G = "G<img src=x onerror=alert(1)></script>&amp;"
"""The name of the ring's site G."""
MASTERS = {G if site == "G" else site: master for site, master in ring.MASTERS.items()}
WITHOUT_A = MASTERS | {"A": "E", "B": "D"}  # A is 9 ms from E, and B is 11 ms from D.
PATIENT = "--missed-heartbeats", 25
"""The browser shares the processors. A crash is noticed at once all the same."""
OF_A_BUSY_MACHINE = {"stalled", "silent", "answered"}
SMALL = "--topo", ring.FILE, "-k", 0, "-m", 1, "--routing", "static"


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        browser.set_window_size(1400, 1000)
        yield Page(browser)


def masters_of(api):
    return {switch["id"]: switch["master"] for switch in api.state["switches"]}


def links_down(api):
    return [sorted([link["a"], link["b"]]) for link in api.state["links"] if not link["up"]]


def look_at_rest(page, api):
    state = api.state
    assert set(state) == {"switches", "links", "faults"} and state["faults"] == []
    assert state["switches"][1] == {"id": "B", "name": "s2", "label": "B", "master": "A"}
    assert state["links"][0] == {"a": "A", "b": "B", "up": True} and len(state["links"]) == 8 + 2
    until(lambda: masters_of(api) == MASTERS)  # A stall can silence a switch for a moment.
    assert links_down(api) == []
    assert api("GET", "/api/state", Authorization=None).status == 401
    until(lambda: page.masters == MASTERS)
    assert page.text(".mode") == "Live" and "s2 · h2" in page.all("text.typed", "each.textContent")

    page.choose(G)
    assert page.text(".panel h3") == f"{G}: s7, h7"
    assert page.facts["Roles"].split("\n") == ["MASTER: D", "SLAVE: E; A"]
    assert page.facts["Control path"] == f"D → F → {G}"
    measured = until(lambda: re.match(r"([\d.]+) ms, measured", page.facts["Round trip"]))
    assert float(measured[1]) >= ring.RTT_MS["G"]
    page.browser.find_element(By.TAG_NAME, "summary").click()
    page.shows(".panel details", "ip,nw_dst=10.0.0.2 actions=dec_ttl,output:2")
    return page.log


def ping_by_click(page):
    hosts = page.browser.find_element(By.CSS_SELECTOR, "[aria-label='Host to ping']")
    Select(hosts).select_by_visible_text("h2 (B)")
    page.click("Ping")
    assert until(lambda: page.facts.get("There")) == f"{G} → F → D → C → B"
    assert page.facts["Back"] == f"B → C → D → F → {G}"
    page.shows(".log", "h7 pinged h2: 3 of 3 answered")
    times = re.search("answered, in (.*) ms", page.text(".log"))[1].split(", ")
    assert min(map(float, times)) >= 2 * (3 + 5 + 6)
    until(lambda: page.all(".ways .there", "each.getTotalLength() > 0") == [True])


def crash_by_click(page, api):
    page.choose("A")
    page.click("controller-crash")
    until(lambda: page.masters == WITHOUT_A)
    until(lambda: masters_of(api) == WITHOUT_A)
    page.shows("li.figures", "controller-crash A: ")
    return page.log


def replay_step_by_step(page):
    page.click("Replay last event")
    page.click("Pause")
    page.browser.find_element(By.CSS_SELECTOR, "[aria-label=Time]").send_keys(Keys.HOME)
    steps = {}  # B's master on the map, when each line of the log first appears.
    for _ in range(60):
        steps = dict.fromkeys((words for _, _, words in page.log), page.masters["B"]) | steps
        if "s2 (B) has a new master: D" in steps:
            break
        page.press(".")
    story = {
        "D hears one of the last heartbeats from A": "A",
        "D takes the controller at A for dead": "",
        "D claims s2 (B), with a role request for MASTER": "",
        "s2 (B) has a new master: D": "D",
    }
    assert [step for step in steps.items() if step[0] in story] == list(story.items())
    page.click("Back to live")
    until(lambda: page.masters == WITHOUT_A)


def reload_and_open_a_second_tab(page, api):
    """A hidden tab has no connection, so the first must catch up with what the second did."""
    browser, first, log = page.browser, page.browser.current_window_handle, page.log

    def shows_the_same():
        until(lambda: page.masters == WITHOUT_A and page.log[: len(log)] == log)
        assert page.all(".faults .fault", "each.title") == ["controller-crash A"]

    browser.refresh()
    shows_the_same()
    browser.switch_to.new_window("tab")
    browser.get(api.url)
    shows_the_same()
    page.click("Heal")
    until(lambda: page.masters == MASTERS)
    browser.close()
    browser.switch_to.window(first)
    until(lambda: page.masters == MASTERS and not page.all(".faults .fault"))
    page.shows(".log", "Masters and routes are as they should be")
    assert [words for _, _, words in page.log].count("Healed: controller-crash A") == 1


def cut_a_link_by_keyboard_and_heal_it_at_the_prompt(page, api, terminal):
    page.press_until([Keys.TAB] * 20, "A, s1")
    page.press(Keys.ENTER)
    until(lambda: "Roles" in page.facts)
    page.press_until([Keys.TAB] * 40, "C")
    page.press(Keys.ENTER)
    assert until(lambda: page.facts.get("Delay")) == "set to 11.0 ms each way"
    page.press_until([Keys.TAB] * 10, "link-down")
    page.press(Keys.ENTER)
    until(lambda: page.links_down == [["A", "C"]])
    assert links_down(api) == [["A", "C"]] and page.facts["State"] == "Link down"
    page.shows("li.figures", "link-down A–C: ")
    terminal.type("heal A C\n")
    until(lambda: page.links_down == [] and api.state["faults"] == [])


def break_at_the_prompt_and_heal_by_script(page, api, terminal):
    terminal.type("fault link-degrade s3,s4 delay=1\n")
    page.shows(".faults", "link-degrade C–D")
    page.shows("li.figures", "link-degrade C–D: ")
    [fault] = api.state["faults"]
    assert fault["kind"] == "link-degrade"
    assert api("DELETE", f"/api/faults/{fault['number']}").status == 200
    assert api.state["faults"] == []
    until(lambda: not page.all(".faults .fault"))


def check_the_crash(report, log):
    """The page's figures against the stored ones."""
    assert {each["switch"]: each["new_master"] for each in report["switches"]}.items() >= {
        ("A", "E"),
        ("B", "D"),
    }
    times = {words: time for _, time, words in log}
    assert float(times["Injected: controller-crash A"][:-2]) == pytest.approx(
        report["at_s"], abs=0.0501
    )
    for name, switch in (("s1 (A)", "A"), ("s2 (B)", "B")):
        [row] = [each for each in report["switches"] if each["switch"] == switch]
        number, unit = times[f"{name} has a new master: {row['new_master']}"].split()
        scale, step_ms = {"ms": (1, 0.1), "s": (1000, 1)}[unit]
        assert float(number) * scale == pytest.approx(row["failover_ms"], abs=0.51 * step_ms)


def test_a_lecture(page, tmp_path):
    network, out = tmp_path / "ring.csv", tmp_path / "run"
    network.write_text(ring.FILE.read_text().replace("G", G))
    flags = [network if flag == ring.FILE else flag for flag in ring.FLAGS]
    with live(out, *flags, *PATIENT, "--cli") as (launcher, terminal, api):
        page.browser.get(api.url)
        at_rest = look_at_rest(page, api)
        ping_by_click(page)
        log = crash_by_click(page, api)
        replay_step_by_step(page)
        reload_and_open_a_second_tab(page, api)
        cut_a_link_by_keyboard_and_heal_it_at_the_prompt(page, api, terminal)
        break_at_the_prompt_and_heal_by_script(page, api, terminal)
        assert not page.all("img") and page.browser.get_log("browser") == []
        status, reason = api.inject("link-down:A,D").refusal
        assert status == 400 and "no link" in reason

        # The run waits for this fault's figures, with half a line typed at its prompt.
        terminal.type("half a li", "half a li")
        until(lambda: not terminal.is_as_it_was)
        assert api.inject("link-down:A,B").status == 200
        page.shows(".faults", "link-down A–B")
        page.click("Stop")
        page.browser.switch_to.alert.accept()
        page.shows(".gone", "The run has ended")
        assert page.text(".mode") == "Ended" and page.links_down == [["A", "B"]]
        shown = page.all(
            "li.figures:not([data-kind=ping])",
            "[...each.querySelectorAll('span, .details li')].map((part) => part.textContent)",
        )
        assert status_of(launcher) == 0 and terminal.is_as_it_was

    assert "half a li\r\nStopped from the live page." in terminal.text
    result = ring.result_in(out)
    assert not result["partial"]
    kinds = ["controller-crash", "link-down", "link-degrade", "link-down"]
    assert [(each["kind"], each["interrupted"]) for each in result["faults"]] == [
        (kind, False) for kind in kinds
    ]
    check_record(out)
    check_the_crash(result["faults"][0], log)
    run = open_result(out)
    assert shown == [
        [story.heading(f, run.names), *story.details(f, run.names)] for f in run.faults
    ]
    rest = result["periods"][0]
    was_busy = rest["lost_control"] or rest["stall_ms"] > 1000 * NOISE_S
    assert {kind for kind, _, _ in at_rest} <= (OF_A_BUSY_MACHINE if was_busy else set())
    for path in filter(Path.is_file, out.rglob("*")):
        stored = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        assert api.token.encode() not in stored


def test_ctrl_c_ends_a_waiting_run_well(tmp_path):
    out, printed = tmp_path / "run", tmp_path / "stdout"
    with printed.open("w") as file, live(out, *SMALL, "--json", stdout=file) as found:
        launcher, terminal, _ = found
        terminal.type("\x03")
        assert status_of(launcher) == 0
    assert json.loads(printed.read_text()) == ring.result_in(out)
    assert not ring.result_in(out)["partial"]
    check_record(out)


def test_a_stop_in_a_scenario_keeps_what_was_measured(tmp_path):
    scenario, out = tmp_path / "long.yaml", tmp_path / "run"
    scenario.write_text(
        "format: istn-scenario\nversion: 1\nname: Long\n"
        "faults: [{at: 0s, kind: link-down, target: [A, C], duration: 600s}]\n"
    )
    with live(out, *SMALL, "--scenario", scenario) as (launcher, _, api), api.events() as messages:
        assert next(each for each in messages if each["faults"])["stage"].startswith("Playing Long")
        assert api("POST", "/api/stop").status == 200
        assert "The run has ended" in list(messages)[-1]["end"]
        assert status_of(launcher) == 0
    result = ring.result_in(out)
    assert result["partial"] and [each["kind"] for each in result["faults"]] == ["link-down"]
    check_record(out)


def test_the_page_says_when_the_run_was_killed(page, tmp_path):
    with live(tmp_path, *SMALL) as (launcher, _, api):
        page.browser.get(api.url)
        until(lambda: set(page.masters.values()) == set(masters_of(api).values()))
        masters = page.masters
        assert page.text(".gone") == ""
        launcher.kill()
        page.shows(".gone", "The testbed does not answer")
    assert page.text(".mode") == "No answer" and page.masters == masters
    assert not page.button("Stop").is_displayed()
    page.browser.get("about:blank")  # Or it would go on asking at a port that is free for others.
    page.browser.get_log("browser")
