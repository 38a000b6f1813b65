import subprocess
from datetime import UTC, date, datetime, timedelta

import httpx
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from tests.support.browser import (
    ask_for,
    chromium,
    find,
    open_in_rome,
    overlap,
    route_height,
    says,
    slow_down,
    texts,
    texts_from_west,
)
from tests.support.commute import HOUR, MINUTE, MONDAY, SATURDAY, plan
from tests.support.networks import bypass, load
from tests.support.programs import SHAREK, running
from tests.support.rides import eventually

pytestmark = pytest.mark.slow

HTML = '<img src=x onerror="alert(1)"><b>d</b>'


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


@pytest.mark.parametrize("screen", [(1280, 800), (390, 844)])
def test_a_planned_ride_is_shared_and_its_stops_are_drawn_in_order(service, at, api, key, screen):
    departure, slack, trip_id = datetime(2036, 3, 7, 6, 30, tzinfo=UTC), timedelta(minutes=10), f"{HTML}/?#"
    service.trips.plan(at(0, 5), at(9, 5), depart_at=departure, driver_id="d", trip_id=trip_id)
    first = service.match(
        at(1, 5), at(4, 6), ready_at=departure, max_wait=slack, max_delay=slack, max_price=20, party_size=2
    )
    booked = service.bookings.create(first.id, "d")
    with chromium(*screen) as browser:
        open_in_rome(browser, api, key)
        browser.execute_script("arguments[0].value = '2036-03-07T07:30'", find(browser, "#time"))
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
        assert texts_from_west(browser, "#map .stop:not(.end)") == [*"1234"]
        assert browser.execute_script("return document.querySelector('main').scrollWidth") <= min(400, screen[0])

        find(browser, "#book").click()
        says(browser, "#booking", "Pickup: Fri, Mar 7, 07:33, promised by 07:34")
        eventually(lambda: texts(browser, "#booked-stops li") == stops)
        service.bookings.cancel(booked.id)
        eventually(lambda: texts(browser, "#map .stop:not(.end)") == [*"12"])
        service.trips.cancel(trip_id)
        says(browser, "#booking", "cancelled")
        assert texts(browser, ".leaflet-marker-pane .stop, #booked-stops li") == []


def test_with_planned_trips_alone_an_hour_of_them_is_drawn_and_one_is_picked(service, api, key):
    plan(service)
    plan(service, trip_id="later", driver_id="e", depart_at=MONDAY + 3 * HOUR)
    with chromium(1280, 800) as browser:
        open_in_rome(browser, api, key)
        assert find(browser, "#summary").text.startswith("1 planned trip Mon, Mar 10, 07:30 to 08:30")
        assert texts(browser, "#legend li") == ["Planned trips1"]
        for timing in ("ready_at", "arrive_by"):
            Select(find(browser, "#timing")).select_by_value(timing)
            eventually(lambda: not find(browser, "#result").is_displayed())
            find(browser, "#random").click()
            says(browser, "#status", "One offer")
            assert texts(browser, "#offers small") == ["Mon, Mar 10, 07:30 to 07:45 · trip t, leaving at 07:30"]


@pytest.mark.parametrize("screen", [(1280, 800), (390, 844)])
def test_all_offers_for_a_deadline_are_shown_whole_with_the_beaten_in_grey(service, at, api, key, screen):
    service.settings.update(price_per_km=1000)
    plan(service)
    plan(service, trip_id="u", driver_id="e", origin=at(0, 4), depart_at=MONDAY - 5 * MINUTE)
    with chromium(*screen) as browser:
        open_in_rome(browser, api, key)
        Select(find(browser, "#timing")).select_by_value("arrive_by")
        ask_for(browser, at(2, 5), at(5, 5), time="2036-03-10T07:50", **{"max-wait": 35})
        says(browser, "#status", "One offer")
        find(browser, "#all").click()
        says(browser, "#status", "2 offers. In grey: 1")

        assert texts(browser, "#offers .wait") == ["11 min 40 s early", "15 min early"]
        assert texts(browser, "#offers .beaten .driver") == ["e"]
        dots = browser.find_elements("css selector", "#plot circle")
        assert ["beaten" in dot.get_attribute("class") for dot in dots] == [True, False]
        assert "Offered, but beaten1" in texts(browser, "#legend li")
        plot, legend, view = (find(browser, name).rect for name in ("#plot", "#legend", "#map"))
        for label in (each.rect for each in browser.find_elements("css selector", "#plot text")):
            for start, size in ("x", "width"), ("y", "height"):
                assert plot[start] <= label[start] <= plot[start] + plot[size] - label[size]
        assert legend["y"] >= view["y"] + view["height"] - 1


def test_a_booking_keeps_the_fastest_roads_and_outlasts_a_reload(service, at, api, key):
    load(service, bypass(at))
    plan(service, approval=True)
    with chromium(1280, 800) as browser:
        open_in_rome(browser, api, key)
        ask_for(browser, at(0, 5), at(9, 5), time="2036-03-10T07:30", **{"max-price": 20})
        height = eventually(lambda: route_height(browser))  # The shortest road is level, and has none.
        find(browser, "#book").click()
        says(browser, "#booked-stops", "You get in")
        assert route_height(browser) == height

        browser.refresh()
        says(browser, "#booking", "Asked")
        eventually(lambda: route_height(browser))
        assert texts(browser, ".pin") == ["A", "B"]
        service.bookings.accept(service.bookings.live()[0].id)
        says(browser, "#booking", "Booked: d")
        find(browser, ".cancel").click()
        says(browser, "#booking", "cancelled")
        browser.refresh()
        says(browser, "#status", "Click the map")
        assert not find(browser, "#booking").is_displayed()
        assert browser.get_log("browser") == []


def test_an_hours_departures_are_listed_or_else_the_next_one(service, api, sharek_clock):
    def departures(since=None):
        found = api.get("/v1/map/trips", params={"since": since.isoformat()} if since else {}).json()
        next_at = found["next_at"] and datetime.fromisoformat(found["next_at"])
        return [(run["trip_id"], run["run_date"]) for run in found["runs"]], next_at

    sharek_clock.set(SATURDAY)
    assert departures() == ([], None)
    plan(service, flex=10 * MINUTE, skip=[date(2036, 3, day) for day in (11, 12, 13, 14, 17)])
    assert departures() == departures(MONDAY - 61 * MINUTE) == departures(SATURDAY - 48 * HOUR) == ([], MONDAY)
    assert departures(MONDAY - HOUR) == departures(MONDAY + 10 * MINUTE) == ([("t", "2036-03-10")], None)
    assert departures(MONDAY + 11 * MINUTE) == ([], MONDAY.replace(day=18))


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
        says(browser, "#status", "A and B are the same place")
        assert (find(browser, "#crosshair").is_displayed(), overlap(browser, "#hint", ".pin")) == (True, False)
        press(Keys.ENTER, Keys.RIGHT)
        eventually(lambda: not overlap(browser, "#crosshair", ".pin") and not texts(browser, ".leaflet-pan-anim"))
        press(Keys.ENTER)
        says(browser, "#status", "One offer")
        find(browser, "#offers input").send_keys(Keys.TAB)
        slow_down(browser)
        press(Keys.ENTER)
        says(browser, "#booking", "Booked: d")
        assert browser.switch_to.active_element == find(browser, "#rides > li")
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
            assert 0 < api.get("/v1/seating").json()["totals"]["cars"] < 45
            first = api.get("/v1/map/drivers").json()
            eventually(lambda: sorted(api.get("/v1/map/drivers").json()) != sorted(first))
        demo.terminate()
        assert (demo.wait(30), demo.stdout.read()) == (0, "")
    assert '"revoked_at": null' not in cli("keys", "list", "--json", url=blank_url).stdout
