"""Headless Chromium, which can reach the loopback address alone."""

import os
from contextlib import contextmanager

from selenium import webdriver

from tests.support.programs import require


@contextmanager
def chromium(width, height):
    options = webdriver.ChromeOptions()
    options.binary_location = require("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (
        *("--headless=new", "--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
        *("--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # Chromium does not start as root without it.
    ):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(require("chromedriver"))) as browser:
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        yield browser
