"""Headless Chromium, which can reach the loopback address alone."""

import os
from contextlib import contextmanager

from selenium import webdriver

from tests.support.programs import require
from tests.support.rides import eventually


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


def slow_down(browser, latency_ms=150):
    """The present tab's connection, so that what it shows between two answers can be seen."""
    conditions = {"offline": False, "latency": latency_ms, "downloadThroughput": -1, "uploadThroughput": -1}
    browser.execute_cdp_cmd("Network.enable", {})
    browser.execute_cdp_cmd("Network.emulateNetworkConditions", conditions)


def find(browser, selector):
    return browser.find_element("css selector", selector)


def says(browser, selector, words):
    try:
        eventually(lambda: words in find(browser, selector).text)
    except AssertionError:
        raise AssertionError(f"{selector} says {find(browser, selector).text!r}") from None


def texts(browser, selector):
    """Read in one step, since the page redraws them."""
    script = "return [...document.querySelectorAll(arguments[0])].map((each) => each.textContent)"
    return browser.execute_script(script, selector)


def texts_from_west(browser, selector):
    script = """return [...document.querySelectorAll(arguments[0])]
                    .map((each) => [each.getBoundingClientRect().x, each.textContent])"""
    return [text for _, text in sorted(browser.execute_script(script, selector))]


def open_in_rome(browser, api, key, shown=("#status", "Click the map")):
    browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Europe/Rome"})
    browser.get(f"{api.base_url}/#key={key}")
    says(browser, *shown)


def ask_for(browser, origin, destination, **fields):
    places = {"origin": "{}, {}".format(*origin), "destination": "{}, {}".format(*destination)}
    for name, value in (places | fields).items():
        browser.execute_script("arguments[0].value = arguments[1]", find(browser, f"#{name}"), value)
    find(browser, "#trip .primary").click()


def route_height(browser):
    script = "return [...document.querySelectorAll('.leaflet-shadow-pane path')].map((each) => each.getBBox().height)"
    return max(browser.execute_script(script), default=0)


def overlap(browser, *selectors):
    a, b = (find(browser, selector).rect for selector in selectors)
    return all(a[at] < b[at] + b[size] and b[at] < a[at] + a[size] for at, size in (("x", "width"), ("y", "height")))
