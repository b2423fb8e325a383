"""The live page: how soon it shows a change, what it costs the testbed, and how smooth it is.

sudo .venv/bin/python benchmarks/live.py [delay] [cost] [iridium] [--rounds N] [--window S]

`delay` has a plain reader of the stream as its baseline, `cost` a run without --live, and `iridium`
the paused page. Chromium runs on this machine, headless and with no graphics card.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import math
import random
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from selenium.webdriver import Chrome
from selenium.webdriver.common.by import By

from benchmarks.testbed_common import Scorecard, own_memory_mb, processor_s
from emulation.network.registry import running_testbeds
from emulation.trace.files import read_records
from emulation.trace.records import Event, Request
from tests.chromium import chromium
from tests.live.client import Client

AGIS = "--topo", "Agis", "-k", 3, "-m", 4, "--samples", 3
READERS = 30
SETTLING_S = 2
PATIENCE_S = 300

# A change is drawn in one frame, which is on the screen when the next begins.
NOTE_MASTERS = """
window.shown = [];
new MutationObserver((changes) => changes.forEach(({ target: { dataset: { site, master } } }) => {
  requestAnimationFrame(() => shown.push([site, master, Date.now() / 1000]));
})).observe(document.querySelector(".sites"), { subtree: true, attributeFilter: ["data-master"] });
"""
NOTE_FRAMES = """
const { player } = testbed, { map } = player, draw = player.draw;
const aloft = map.sites.filter((each) => each.moves);
window.drawn = [];
player.draw = () => {
  const [before, began] = [aloft.map((each) => each.at), performance.now()];
  draw.call(player);
  const took = performance.now() - began;
  const jumps = aloft.map(({ at }, n) => map.camera.holds(at) && map.camera.holds(before[n])
    ? Math.hypot(at[0] - before[n][0], at[1] - before[n][1]) : 0);
  // One that leaves by the edge of the world comes back at the other.
  drawn.push([began, took, Math.max(...jumps.filter((px) => px < map.camera.around / 2))]);
};
"""


def waited(condition: Any) -> Any:
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"nothing came for {PATIENCE_S} s")
        time.sleep(0.25)
    return found


class Run(NamedTuple):
    folder: Path
    pid: int
    ready_at: float
    """On the monotonic clock, where the trace's times begin."""
    api: Client | None

    def now(self) -> float:
        """In real seconds since the trace began."""
        return time.monotonic() - self.ready_at

    def changes_of_master(self) -> Iterator[Event]:
        masters = {}
        for event in read_records(self.folder, Event):
            if event.event == "master":
                if event.at > 0 and masters.get(event.switch) != event.controller:
                    yield event
                masters[event.switch] = event.controller


@contextlib.contextmanager
def launched(scratch: Path, *flags: object, live: bool = True) -> Iterator[Run]:
    """The command as a user types it. Without --live, it waits at its prompt."""
    home = Path(tempfile.mkdtemp(dir=scratch)).resolve()
    folder, log = home / "run", home / "terminal.txt"
    words = [*AGIS, *flags, *(["--live", 0] if live else ["--cli"]), "--out", folder]
    command = [sys.executable, "-m", "istn", "deploy", *map(str, words)]
    with (
        log.open("w") as file,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file, stderr=file) as launcher,
    ):

        def greeting() -> re.Match[str] | None:
            assert launcher.poll() is None, log.read_text()
            return re.search(r"http://\S+(?=\s)|Type `help`", log.read_text())

        try:
            url = waited(greeting)[0]
            [ready_at] = [each.ready_at for each in running_testbeds() if each.folder == folder]
            run = Run(folder, launcher.pid, ready_at, Client(url) if live else None)
            yield run
            if run.api:
                run.api("POST", "/api/stop")
            launcher.communicate(timeout=PATIENCE_S)
            assert launcher.returncode == 0, log.read_text()
        finally:
            launcher.kill()


@contextlib.contextmanager
def page_of(run: Run) -> Iterator[Chrome]:
    with chromium() as browser:
        size = {"width": 1920, "height": 1080, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(run.api.url)
        waited(lambda: browser.find_elements(By.CSS_SELECTOR, ".site .switch"))
        yield browser


def click(browser: Chrome, words: str) -> None:
    browser.find_element(By.XPATH, f'//button[normalize-space()="{words}"]').click()


def measured_crash(api: Client) -> int:
    """Crash the busiest controller, and return the fault's number once its figures are known."""
    number = api.inject("controller-crash").json["number"]
    with api.events() as messages:
        next(message for message in messages if not message["measuring"])
    return number


# How soon a change of master is shown


def masters_heard(run: Run) -> list[tuple[str, str, float]]:
    heard = []
    with run.api.events() as messages:
        for message in messages:
            claims = (each for each in message["happenings"] if each["kind"] == "master")
            heard += [(s, each["controller"], run.now()) for each in claims for s in each["sites"]]
    return heard


def delay(card: Scorecard, scratch: Path, args: argparse.Namespace) -> None:
    chance = random.Random(0)  # It keeps the faults out of step with the observer.
    for factor in (1, 4):
        print(f"\nAgis, with --slow-motion {factor}: from a change of master in the trace, real ms")
        with (
            ThreadPoolExecutor() as pool,
            launched(scratch, "--slow-motion", factor) as run,
            page_of(run) as browser,
        ):
            browser.execute_script(NOTE_MASTERS)
            heard, began = pool.submit(masters_heard, run), run.now()
            for _ in range(args.rounds):
                time.sleep(factor + chance.random())
                number = measured_crash(run.api)
                time.sleep(chance.random())
                run.api("DELETE", f"/api/faults/{number}")
                time.sleep(3 * factor)  # It starts again, and takes its switches back.
            ended = run.now()
            time.sleep(SETTLING_S)
            origin = time.time() - run.now()
            shown = [(s, c, at - origin) for s, c, at in browser.execute_script("return shown")]
        changes = [each for each in run.changes_of_master() if began < each.at * factor < ended]
        print(f"  {len(changes)} changes")
        for name, seen, most in (("a script", heard.result(), None), ("the screen", shown, 250)):
            delays_ms = [delay_ms(change, factor, seen) for change in changes]
            card(f"  to {name}", delays_ms)
            card("    the worst", sorted(delays_ms)[-1:], most)


def delay_ms(change: Event, factor: int, seen: list[tuple[str, str, float]]) -> float:
    """Infinite for a change that was never seen."""
    later = (
        at - change.at * factor for *what, at in seen if what == [change.switch, change.controller]
    )
    return 1000 * min((each for each in later if each >= 0), default=math.inf)


# What the page costs the testbed


def read_in_a_crowd(api: Client, seconds: float) -> None:
    """With one more reader, who reads nothing."""
    request = f"GET /api/events?token={api.token} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
    with contextlib.ExitStack() as stack, selectors.DefaultSelector() as readers:
        for number in range(READERS + 1):
            reader = stack.enter_context(socket.socket())
            if number:
                readers.register(reader, selectors.EVENT_READ)
            else:
                reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            reader.connect(api.address)
            reader.sendall(request)
        deadline = time.monotonic() + seconds
        while (left_s := deadline - time.monotonic()) > 0:
            for key, _ in readers.select(left_s):
                if not key.fileobj.recv(65_536):
                    raise ConnectionError("a reader that kept up was dropped")


WITHOUT, UNSEEN, OPEN = "no --live", "--live, no browser", "the page open"
CROWD = f"the page, {READERS} more readers and a stalled one"


def window(run: Run, state: str, seconds: float) -> tuple[float, float]:
    with page_of(run) if state in (OPEN, CROWD) else contextlib.nullcontext():
        began = run.now() + SETTLING_S
        if state == CROWD:
            read_in_a_crowd(run.api, SETTLING_S + seconds)
        else:
            time.sleep(SETTLING_S + seconds)
        return began, run.now()


def cost(card: Scorecard, scratch: Path, args: argparse.Namespace) -> None:
    rtts_ms = defaultdict(lambda: defaultdict(list))
    changes, memory_mb = defaultdict(int), defaultdict(list)
    live = [UNSEEN, OPEN, CROWD]
    for turn in range(args.rounds):
        for states in ([WITHOUT], live[turn % 3 :] + live[: turn % 3])[:: -1 if turn % 2 else 1]:
            windows = {}
            with launched(scratch, live=states != [WITHOUT]) as run:
                for state in states:
                    windows[state] = run.now(), *window(run, state, args.window)
                    memory_mb[state].append(own_memory_mb(run.pid))
            echoes = [r for r in read_records(run.folder, Request) if r.kind == "echo"]
            for state, (opened, began, ended) in windows.items():
                # These count from the browser's start, which is its busiest time.
                changes[state] += sum(opened < each.at < ended for each in run.changes_of_master())
                for each in echoes:
                    if each.as_master and began < each.sent_at < ended:
                        rtts_ms[state][each.switch].append(1000 * (each.answered_at - each.sent_at))
    usual_ms = {switch: median(found) for switch, found in rtts_ms[WITHOUT].items()}
    for state in (WITHOUT, *live):
        found = rtts_ms[state]
        print(f"\nAgis at rest, with {state}: {sum(map(len, found.values()))} echoes")
        card("  a switch's median round trip, ms", map(median, found.values()))
        if state != WITHOUT:
            moves_ms = [median(found[switch]) - ms for switch, ms in usual_ms.items()]
            card(f"  minus that with {WITHOUT}, ms", moves_ms)
            card("    the size of that median", abs(median(moves_ms)), 0.1)
        card("  changes of master", changes[state], 0)
        card("  the launcher's memory, MB", memory_mb[state])

    # A stalled reader's buffers take most of a minute to fill, and it is dropped 30 s after that.
    print(f"\nGrowth of the launcher's memory, MB in {8 * args.window:g} s")
    with launched(scratch) as run:
        for name, wait in (
            ("with no reader", time.sleep),
            (f"with {READERS} readers and a stalled one", lambda s: read_in_a_crowd(run.api, s)),
        ):
            before_mb = own_memory_mb(run.pid)
            wait(8 * args.window)
            card(f"  {name}", own_memory_mb(run.pid) - before_mb)


# How smoothly satellites move


def family_s(pid: int) -> dict[int, float]:
    """The processor time of a process, and of each of its descendants."""
    found = {}
    with contextlib.suppress(OSError):
        found[pid] = processor_s(pid)
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                found |= family_s(int(child))
    return found


def frames(card: Scorecard, browser: Chrome, title: str, seconds: float) -> list[float]:
    """Return the gaps between frames."""

    def main_thread_s() -> float:
        found = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
        return next(each["value"] for each in found if each["name"] == "TaskDuration")

    time.sleep(1)  # A change of view moves everything at once.
    browser.execute_script("drawn.length = 0")
    driver = browser.service.process.pid
    began, before, busy_s = time.monotonic(), family_s(driver), main_thread_s()
    time.sleep(seconds)
    used_s = sum(s - before.get(pid, 0) for pid, s in family_s(driver).items())
    share, busy_s = used_s / (time.monotonic() - began), main_thread_s() - busy_s
    moments, took_ms, jumps_px = zip(*browser.execute_script("return drawn"), strict=True)
    print(f"  {title}: {len(moments) / seconds:.1f} frames a second")
    card("    the script's time for a frame, ms", took_ms)
    card("    with layout and paint, the mean, ms", 1000 * busy_s / len(moments), 1000 / 60)
    card("    the largest jump of a satellite, px", max(jumps_px), 2)
    card("    the browser's share of a core", share)
    return [later - earlier for earlier, later in itertools.pairwise(moments)]


def iridium(card: Scorecard, scratch: Path, args: argparse.Namespace) -> None:
    for factor, flags in ((1, ["--routing", "static"]), (12, [])):
        flags += ["--constellation", "iridium", "--slow-motion", factor, "--duration", 3000]
        print("\nAgis, with", *flags)
        with launched(scratch, *flags) as run, page_of(run) as browser:
            browser.execute_cdp_cmd("Performance.enable", {})
            browser.execute_script(NOTE_FRAMES)
            waited(
                lambda: browser.execute_script("return testbed.film.orbitTime(testbed.film.end)")
            )
            views = {"Pause": "paused", "Back to live": "the first view", "World": "the world"}
            for button, title in views.items():
                click(browser, button)
                card("    between frames, ms", frames(card, browser, title, args.window))
            measured_crash(run.api)
            for view in ("World", "Fit"):
                click(browser, view)
                click(browser, "Replay last event")
                # A replay lasts 14 s.
                gaps_ms = frames(card, browser, f"a replay, in {view}", min(args.window, 10))
                card("    between frames, ms", gaps_ms, 1000 / 25)


CASES = {"delay": delay, "cost": cost, "iridium": iridium}


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--window", type=float, default=10, help="seconds of each measurement")
    args, card = parser.parse_args(), Scorecard()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    for name in args.cases:
        with tempfile.TemporaryDirectory(prefix="istn-benchmark-") as scratch:
            CASES[name](card, Path(scratch), args)
    return card.status


if __name__ == "__main__":
    sys.exit(main())
