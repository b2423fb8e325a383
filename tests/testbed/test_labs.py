"""Types each lab's commands, and clicks through its steps, as they stand in its page.

In a numbered step, what is **bold** is clicked, and what is *italic* must come to be shown.
"""

import contextlib
import os
import re
import subprocess

import pytest
from selenium.common import exceptions
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from emulation.network.registry import running_testbeds
from tests import ring
from tests.chromium import chromium

LABS = sorted((ring.ROOT / "docs/labs").glob("[0-9]-*.md"))
TIMED = {"6-load", "7-handover"}
"""The labs whose expected output a busy machine would change."""
LEFT_OUT = r"(?ms)^## (Questions|2\. Watch them)$.*?(?=^## |\Z)"
"""Lab 7 gives a student a minute to open the page. Its second run has the same handovers."""
EXPECTED = {
    "1-placement": [r"switch to controller +4\.27", r"exact: controllers at Sunnyvale; Atlanta"],
    "2-failover": [
        "7 switches changed master: Atlanta → Sunnyvale",
        r"MASTER: Atlanta\s+SLAVE: Sunnyvale",
        r"MASTER: Sunnyvale\s+Out of reach: Atlanta",
        "h2 pinged h9: 3 of 3 answered",
        "Sunnyvale hears one of the last heartbeats from Atlanta",
        r"ROLE_REQUEST.*\s+role NOCHANGE",
        r"ROLE_REQUEST.*\s+role MASTER",
        r"suspected peer=s10 \(Atlanta, id 9\)",
        r"link-blackhole .*\n(  .*\n)*  3 switches changed master: Atlanta → Sunnyvale",
        r"controller-freeze Atlanta: .* within [3-9]\d\d ms",
        r"link-blackhole .*\n(  .*\n)*  No switch changed master",
    ],
    "3-satellite": [r"time=[4-9]\d\d ms", r"partition Seattle: .*lost control", "via s4-ctl4"],
    "4-reliability": ["20 of 20 trials lost exactly", "2 of 2 trials lost exactly"],
    "5-app": [
        r"n_packets=[1-9].*actions=drop",
        "100% packet loss",
        r"guarding s2\n",
        r"c\d at s10",
    ],
    "6-load": [
        r"Atlanta +9 +6\n",
        "Saturated: the busiest controller gets 130.9%",
        r"Unanswered requests +[1-9]\d+ +0\n",
        r"Mean response time \(ms\) +never +\d\d\.\d\n",
    ],
    "7-handover": [
        "h1 pinged h2: 3 of 3 answered",
        r"(?s)2 handovers, break-before-make.* [1-9][\d,]+ of \d,\d{3}",
        "Angra → Ponta Delgada → sat-1-2 → Porto → Lisboa",
        r"10\.1\.0\.14 +1 Full",
        r"s1 \(Angra\) has control again",
    ],
}


class Run:
    """A testbed that stays up, for its prompt or its live map."""

    def __init__(self, script, folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.process = subprocess.Popen(["sh", "-c", f"exec {script}"], cwd=folder, **pipes)

    def read(self, until=rb"mininet> \Z"):
        seen = b""
        while not re.search(until, seen) and (more := os.read(self.process.stdout.fileno(), 999)):
            seen += more
        return seen.decode(errors="replace")

    def answer(self, line):
        os.write(self.process.stdin.fileno(), f"{line}\n".encode())
        return self.read()

    def end(self):
        """The end of its input ends a prompt. Without one, only a lab that failed leaves it up."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.communicate(timeout=60)
        self.process.terminate()
        self.process.wait()


def shown(browser):
    return browser.execute_script("return document.body.innerText")


def click(browser, words):
    site = f'//*[@data-site][starts-with(@aria-label, "{words},")]'
    button = f'//button[normalize-space() = "{words}"][not(@disabled)]'
    browser.find_element(
        By.XPATH, f'{site} | {button} | //option[starts-with(., "{words}")]'
    ).click()
    return True


def follow(browser, step):
    """Return what the page shows afterwards."""
    not_yet = exceptions.StaleElementReferenceException, exceptions.ElementNotInteractableException
    wait = WebDriverWait(browser, 60, 0.05, not_yet)
    for stars, words in re.findall(r"(\*\*?)(.+?)\1", step):
        if stars == "*":
            wait.until(lambda _, words=words: words in shown(browser), words)
        else:
            wait.until(lambda _, words=words: click(browser, words), words)
        if words == "Stop":
            browser.switch_to.alert.accept()
    return shown(browser)


def aimed(script, folder):
    """Name the lab's own testbed, since the machine may be running others."""
    ours = [each.pid for each in running_testbeds() if each.folder.is_relative_to(folder)]
    return script.replace("istn exec", f"istn exec --testbed {ours[0]}") if ours else script


def as_parameter(lab):
    marks = () if lab.stem in TIMED else pytest.mark.side_by_side
    return pytest.param(lab, id=lab.stem, marks=marks)


@pytest.mark.parametrize("lab", [as_parameter(lab) for lab in LABS])
def test_a_labs_commands_do_what_it_says(lab, tmp_path):
    for name in ("scripts", "examples"):
        (tmp_path / name).symlink_to(ring.ROOT / name)
    text = re.sub(LEFT_OUT, "", lab.read_text())
    output, runs, browser = "", [], None
    with contextlib.ExitStack() as stack:
        for kind, block, step in re.findall(r"(?ms)^```(sh|text)\n(.*?)^```|^\d\. ([^\n]*)", text):
            if step and browser:
                output += follow(browser, step)
                if "**Stop**" in step:
                    output += runs[-1].read()
            elif kind == "text":
                output += "".join(map(runs[-1].answer, re.findall("mininet> (.*)", block)))
            elif "--cli" in block or "--live" in block:
                runs.append(run := Run(block, tmp_path))
                stack.callback(run.end)
                if "--live" in block:  # Chromium starts while the testbed is being built.
                    browser = browser or stack.enter_context(chromium())
                output += (said := run.read() if "--cli" in block else run.read(rb"token=\w+\n"))
                if "--live" in block:
                    browser.set_window_size(1366, 900)
                    browser.get(re.search(r"http://\S+", said)[0])
            elif block:
                block = aimed(block, tmp_path)
                done = subprocess.run(["sh", "-ec", block], cwd=tmp_path, capture_output=True)
                assert done.returncode == 0, done.stderr.decode()
                output += done.stdout.decode()
    print(output)
    assert [run.process.returncode for run in runs] == [0] * len(runs)
    assert not re.search(r"error:|Unknown command|Traceback", output)
    for expected in EXPECTED[lab.stem]:
        assert re.search(expected, output), expected
