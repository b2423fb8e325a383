"""Real Chromium, for the tests of the report and of the live page."""

import shutil

from selenium import webdriver


def chromium() -> webdriver.Chrome:
    """A headless browser that reaches 127.0.0.1 and nothing else. Use it in a `with`."""
    driver = shutil.which("chromedriver")
    assert driver, "these tests need chromium and chromedriver, which scripts/test.sh installs"
    options = webdriver.ChromeOptions()
    for flag in (
        "--headless=new",
        "--no-sandbox",  # Chromium's sandbox refuses root, which the testbed's tests need.
        "--disable-dev-shm-usage",
        "--disable-gpu",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # With the driver's path given, Selenium downloads nothing.
    return webdriver.Chrome(options, webdriver.ChromeService(driver))
