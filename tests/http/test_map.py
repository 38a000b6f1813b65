import subprocess
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.browser import chromium
from tests.support.programs import SHAREK, running
from tests.support.rides import eventually

HTML = '<img src=x onerror="alert(1)"><b>d</b>'


def find(browser, selector):
    return browser.find_element("css selector", selector)


def says(browser, selector, words):
    return eventually(lambda: words in find(browser, selector).text)


@pytest.mark.parametrize("screen", [(1280, 800), (390, 844)])
def test_a_trip_is_clicked_and_an_offer_is_booked(service, at, api, key, screen):
    service.drivers.register(at(4, 5), at(9, 5), driver_id=HTML)
    with chromium(*screen) as browser:
        browser.get(f"{api.base_url}/#key={key}")
        says(browser, "#status", "Click the map")
        assert key not in browser.current_url
        for across in (0, 40):
            ActionChains(browser).move_to_element_with_offset(find(browser, "#map"), across, 0).click().perform()
        says(browser, "#status", "One offer")

        assert find(browser, "#offers .driver").get_attribute("textContent") == HTML
        assert browser.find_elements("css selector", "#offers img") == []
        assert "Offered" in find(browser, "#legend").text
        assert len(browser.find_elements("css selector", "#plot circle")) == 1
        eventually(lambda: len(browser.find_elements("css selector", ".leaflet-shadow-pane path")) == 6)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= screen[0]
        price = find(browser, "#offers b").text
        assert price in find(browser, "#breakdown").text

        find(browser, "#book").click()
        says(browser, "#booking", f"Booked: {HTML}")
        assert [(b.driver_id, f"${b.price}") for b in service.bookings.live()] == [(HTML, price)]
        says(browser, "#booked-stops", "You get in")
        assert not find(browser, "#credit").is_displayed()
        assert browser.get_log("browser") == []


def texts(browser, selector):
    """Read in one step, since the page redraws them."""
    script = "return [...document.querySelectorAll(arguments[0])].map((each) => each.textContent)"
    return browser.execute_script(script, selector)


@pytest.mark.parametrize("screen", [(1280, 800), (390, 844)])
def test_a_planned_ride_is_shared_and_its_stops_are_drawn_in_order(service, at, api, key, screen):
    departure, slack, trip_id = datetime(2036, 3, 7, 6, 30, tzinfo=UTC), timedelta(minutes=10), f"{HTML}/?#"
    service.trips.plan(at(0, 5), at(9, 5), depart_at=departure, driver_id="d", trip_id=trip_id)
    first = service.match(
        at(1, 5), at(4, 6), ready_at=departure, max_wait=slack, max_delay=slack, max_price=20, party_size=2
    )
    booked = service.bookings.create(first.id, "d")
    with chromium(*screen) as browser:
        browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Europe/Rome"})
        browser.get(f"{api.base_url}/#key={key}")
        says(browser, "#status", "Click the map")
        browser.execute_script("arguments[0].value = '2036-03-07T07:30'", find(browser, "#ready-at"))
        find(browser, "#origin").send_keys("{}, {}".format(*at(2, 5)), Keys.TAB, "{}, {}\n".format(*at(6, 5)))
        says(browser, "#status", "No offer")
        find(browser, "#share").click()
        find(browser, "#max-delay").send_keys(Keys.ENTER)
        says(browser, "#status", "One offer")
        assert texts(browser, "#offers small") == [
            f"Fri, Mar 7, 07:33 to 07:43 · trip {trip_id}, leaving at 07:30 · with 2 others"
        ]
        stops = [
            *("The car leaves07:30", "12 other riders get in07:31", "2You get in07:33"),
            *("32 other riders get out07:38", "4You get out07:43", "The driver arrives07:48"),
        ]
        assert texts(browser, "#offered-stops li") == stops
        assert texts(browser, "#breakdown td:last-child") == [
            *("2.00 km", "+ 4.00 km", "+ 6.00 km", "+ 3.00 km", "\N{MINUS SIGN} 11.00 km", "$4.00")
        ]
        marks = browser.find_elements("css selector", "#map .stop:not(.end)")
        assert [mark.text for mark in sorted(marks, key=lambda mark: mark.rect["x"])] == [*"1234"]
        assert browser.execute_script("return document.querySelector('main').scrollWidth") <= min(400, screen[0])

        find(browser, "#book").click()
        says(browser, "#booking", "Pickup: Fri, Mar 7, 07:33, promised by 07:34")
        eventually(lambda: texts(browser, "#booked-stops li") == stops)
        service.bookings.cancel(booked.id)
        eventually(lambda: texts(browser, "#map .stop:not(.end)") == [*"12"])
        service.trips.cancel(trip_id)
        says(browser, "#booking", "cancelled")
        assert texts(browser, ".leaflet-marker-pane .stop, #booked-stops li") == []


def test_a_network_is_credited_as_text(api, key, db):
    db.execute("UPDATE sharek.network SET attribution = %s", [HTML])
    try:
        with chromium(390, 844) as browser:
            browser.get(f"{api.base_url}/#key={key}")
            says(browser, "#credit", HTML)
            assert browser.find_elements("css selector", "#credit *") == []
    finally:
        db.execute("UPDATE sharek.network SET attribution = NULL")


def test_it_works_from_the_keyboard_and_says_what_is_wrong(service, at, api, key):
    with chromium(1280, 800) as browser:

        def press(*keys):
            ActionChains(browser).send_keys(*keys).perform()

        browser.get(str(api.base_url))
        says(browser, "#status", "needs an API key")
        press("wrong", Keys.ENTER)
        says(browser, "#status", "unknown, or has been revoked")
        find(browser, "#key").clear()
        find(browser, "#key").send_keys(key, Keys.ENTER)
        says(browser, "#status", "No driver is registered yet")

        find(browser, "#origin").send_keys("0, 0", Keys.TAB, "{}, {}".format(*at(7, 5)), Keys.ENTER)
        says(browser, "#status", "from the nearest road")
        service.drivers.register(at(4, 5), at(9, 5), driver_id="d")
        find(browser, "#map").send_keys(Keys.ENTER, Keys.ENTER)
        says(browser, "#status", "One offer")
        find(browser, "#offers input").send_keys(Keys.TAB)
        press(Keys.ENTER)
        says(browser, "#booking", "Booked: d")
        press(Keys.TAB, Keys.ENTER)
        says(browser, "#booking", "cancelled")
        assert service.drivers.get("d").status == "available"


def test_the_demo_prints_one_link_that_works_and_its_drivers_move(blank_url, cli):
    with running(SHAREK, "demo", "--serve", "--port", 0, "--database", blank_url, stdout=subprocess.PIPE) as demo:
        address, key = demo.stdout.readline().strip().split("/#key=")
        with httpx.Client(
            base_url=address, headers={"Authorization": f"Bearer {key}"}, timeout=60, trust_env=False
        ) as api:
            assert "SHAREK" in api.get("/").text
            first = api.get("/v1/map/drivers").json()
            eventually(lambda: sorted(api.get("/v1/map/drivers").json()) != sorted(first))
        demo.terminate()
        assert (demo.wait(30), demo.stdout.read()) == (0, "")
    assert '"revoked_at": null' not in cli("keys", "list", "--json", url=blank_url).stdout
