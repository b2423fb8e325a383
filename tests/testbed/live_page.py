"""`istn deploy --live` in a terminal, and its page in a browser."""

import contextlib
import json
import os
import pty
import re
import subprocess
import termios
import threading

from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from tests import ring
from tests.live.client import PATIENCE_S, Client, until
from tests.testbed.session import INTERRUPTIBLE


class Terminal:
    def __init__(self):
        self._ours, self.theirs = pty.openpty()
        self._settings, self._shown = termios.tcgetattr(self.theirs), b""
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        with contextlib.suppress(OSError):  # Linux says EIO once the other end is closed.
            while more := os.read(self._ours, 4096):
                self._shown += more

    @property
    def text(self):
        return self._shown.decode(errors="replace")

    @property
    def is_as_it_was(self):
        return termios.tcgetattr(self.theirs) == self._settings

    def type(self, keys, expected=""):
        before = len(self.text)
        os.write(self._ours, keys.encode())
        until(lambda: expected in self.text[before:])

    def close(self):
        os.close(self.theirs)
        self._reader.join()
        os.close(self._ours)


@contextlib.contextmanager
def live(out, *flags, stdout=None):
    """Yield the launcher, its terminal and its API, once it has printed the address."""
    words = ["setsid", "--ctty", *INTERRUPTIBLE, *ring.ISTN, "deploy", *flags, "--live", "0"]
    command = list(map(str, [*words, "--samples", "1", "--out", out]))
    with contextlib.closing(Terminal()) as terminal:
        ends = {"stdin": terminal.theirs, "stdout": stdout or terminal.theirs}
        with subprocess.Popen(command, cwd=ring.ROOT, stderr=terminal.theirs, **ends) as launcher:

            def address():
                assert launcher.poll() is None
                return re.search(r"(http://127\.0\.0\.1:\d+/\?token=\w+)\s", terminal.text)

            try:
                yield launcher, terminal, Client(until(address)[1])
            finally:
                launcher.kill()
                print(terminal.text)  # pytest shows it if the test fails.
    assert "Traceback" not in terminal.text and "Task was destroyed" not in terminal.text


def status_of(launcher):
    return launcher.wait(PATIENCE_S)


class Page:
    """It reads only what is drawn, and acts only by the mouse and the keyboard."""

    def __init__(self, browser):
        self.browser = browser

    def all(self, selector, reading="each.innerText"):
        script = f"return [...document.querySelectorAll(arguments[0])].map((each) => {reading})"
        return self.browser.execute_script(script, selector)

    def text(self, selector):
        return "\n".join(self.all(selector, "each.checkVisibility() ? each.innerText : ''"))

    def shows(self, selector, words):
        until(lambda: words in self.text(selector))

    @property
    def masters(self):
        return dict(self.all(".site", "[each.dataset.site, each.dataset.master]"))

    @property
    def links_down(self):
        return list(map(json.loads, self.all(".links .link.down", "each.dataset.link")))

    @property
    def facts(self):
        return dict(self.all(".panel dt", "[each.innerText, each.nextSibling.innerText]"))

    @property
    def log(self):
        """The kind, time and words of each line."""
        parts = (
            "[each.dataset.kind, each.firstChild.innerText, each.querySelector('span').innerText]"
        )
        return self.all(".log ol > li", parts)

    def button(self, words):
        found = self.browser.find_elements(By.XPATH, f'//button[normalize-space()="{words}"]')
        return found and found[0]

    def click(self, words):
        until(lambda: self.button(words)).click()

    def choose(self, site):
        sites = self.browser.find_elements(By.CSS_SELECTOR, ".site")
        next(each for each in sites if each.get_attribute("data-site") == site).click()
        until(lambda: "Roles" in self.facts)

    def press(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def press_until(self, keys, words):
        """Press these keys in turn until the focus is on what has this name, before any colon."""
        for key in keys:
            [focused] = self.all(":focus", "each.ariaLabel ?? each.textContent") or [""]
            if focused.partition(":")[0] == words:
                return
            self.press(key)
        raise AssertionError(f"the keyboard does not reach {words}")
