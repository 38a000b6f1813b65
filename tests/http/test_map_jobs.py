"""Ordinary jobs on the map, as a new user does them."""

import time

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

from tests.support.browser import ask_for, chromium, find, open_in_rome, route_height, says, slow_down, texts
from tests.support.commute import HOUR, MINUTE, MONDAY, at, plan
from tests.support.rides import eventually
from tests.support.staff import post, seat_and_book, trio

pytestmark = pytest.mark.slow

RIDE, MORNING = (at(2, 5), at(5, 6)), {"time": "2036-03-10T07:30", "max-price": 20}
IS_SEEN = """
const box = arguments[0].getBoundingClientRect();
return [box.top + 4, box.bottom - 4].every((y) => arguments[0].contains(document.elementFromPoint(box.left + 12, y)));
"""
CUT_OFF = "return [...document.querySelectorAll(arguments[0])].filter((e) => e.scrollWidth > e.clientWidth + 1)"
# The service gets the first booking, and the page does not get its answer.
LOSE_AN_ANSWER = """
const sent = fetch;
window.fetch = async (path, options) => {
  const answer = await sent(path, options);
  if (path !== "v1/bookings") return answer;
  window.fetch = arguments[0] ? () => Promise.reject() : sent;
  throw new TypeError();
};
"""


@pytest.fixture(scope="module")
def window():
    with chromium(1280, 800) as opened:
        yield opened


@pytest.fixture
def browser(window, service, api, key):
    """On the page, with one commute planned, and no ride remembered."""
    plan(service)
    window.get("about:blank")
    window.execute_cdp_cmd("Storage.clearDataForOrigin", {"origin": str(api.base_url), "storageTypes": "all"})
    open_in_rome(window, api, key)
    return window


def find_offers(browser, ride=RIDE, **fields):
    ask_for(browser, *ride, **MORNING | fields)
    says(browser, "#status", "One offer")


def book(browser, *ride, **fields):
    count = len(texts(browser, ".cancel:not([hidden])"))
    find_offers(browser, *ride, **fields)
    find(browser, "#book").click()
    eventually(lambda: len(texts(browser, ".cancel:not([hidden])")) == count + 1)


def value_of(browser, name):
    return find(browser, f"#{name}").get_attribute("value")


def test_a_ride_and_its_return_are_both_listed_in_a_new_tab_and_one_is_cancelled_once(browser, service, api, key):
    plan(service, trip_id="back", origin=at(9, 5), destination=at(0, 5), depart_at=MONDAY + 9 * HOUR)
    book(browser)
    book(browser, (at(7, 5), at(2, 5)), time="2036-03-10T16:30")
    first_tab = browser.current_window_handle
    browser.switch_to.new_window("tab")
    slow_down(browser)
    open_in_rome(browser, api, key, ("#booking", "16:33"))
    assert find(browser, "#trip").is_displayed()  # Coming later, it would push Cancel from under the pointer.
    assert "07:33" in texts(browser, "#rides p")[0]
    ActionChains(browser).double_click(find(browser, ".cancel")).perform()
    says(browser, "#booking", "The ride of Mon, Mar 10, 07:30 is cancelled.")
    assert ([each.trip_id for each in service.bookings.live()], find(browser, "#status").text) == (["back"], "")
    browser.close(), browser.switch_to.window(first_tab)
    says(browser, "#booking", "cancelled")


def test_offers_go_when_the_form_changes_or_the_service_refuses_them(browser, service):
    for name, keys in (("destination", "1"), ("origin", "x"), ("max-price", "0"), ("share", " ")):
        find_offers(browser)
        find(browser, f"#{name}").send_keys(keys)
        assert not find(browser, "#book").is_displayed(), name
        assert texts(browser, ".leaflet-shadow-pane path") == []
    find_offers(browser)
    browser.execute_script("arguments[0].value = 1", find(browser, "#max-price"))  # as autofill may, with no event
    browser.execute_script("arguments[0].click()", find(browser, "#book"))
    find_offers(browser)
    assert service.bookings.list() == []
    service.trips.cancel("t")
    find(browser, "#book").click()
    says(browser, "#status", "no longer on offer")
    assert (find(browser, "#book").is_displayed(), texts(browser, "#rides li")) == (False, [])


def test_a_deadlines_promise_is_of_the_arrival_and_outlasts_a_reload(browser):
    Select(find(browser, "#timing")).select_by_value("arrive_by")
    book(browser, time="2036-03-10T07:45", **{"max-wait": 10})
    browser.refresh()
    says(browser, "#booking", "Pickup: Mon, Mar 10, 07:33. Arrival: 07:40, promised by 07:45.")
    assert (value_of(browser, "timing"), value_of(browser, "time")) == ("arrive_by", "2036-03-10T07:45")


def test_a_time_that_has_passed_is_told_by_the_riders_clock(browser):
    ask_for(browser, *RIDE, time="2020-03-09T08:00")
    says(browser, "#status", "Mon, Mar 9, 08:00 has passed. Choose a later time.")


def test_a_double_click_zooms_and_a_click_leaves_the_booked_route(browser):
    book(browser)
    height, origin = eventually(lambda: route_height(browser)), value_of(browser, "origin")
    ActionChains(browser).double_click(find(browser, "#map")).perform()
    eventually(lambda: route_height(browser) > height)
    time.sleep(0.5)  # longer than a click waits for a second
    assert value_of(browser, "origin") == origin
    ActionChains(browser).move_to_element_with_offset(find(browser, "#map"), 50, 50).click().perform()
    says(browser, "#status", "Now click where")
    assert (route_height(browser) > 0, find(browser, "#hint").is_displayed()) == (True, False)


def test_picking_a_trip_keeps_a_typed_time_and_price(browser):
    for when, words in (("2036-03-10T07:28", "One offer"), ("2036-03-10T12:00", "The next leaves: Tue, Mar 11, 07:30")):
        for name, value in (("time", when), ("max-price", 9.5)):
            browser.execute_script("arguments[0].value = arguments[1]", find(browser, f"#{name}"), value)
        find(browser, "#random").click()
        says(browser, "#status", words)
        assert (value_of(browser, "time"), value_of(browser, "max-price")) == (when, "9.5")


@pytest.mark.parametrize("is_reloaded", [False, True])
def test_a_booking_whose_answer_is_lost_is_found(browser, service, is_reloaded):
    find_offers(browser)
    browser.execute_script(LOSE_AN_ANSWER, is_reloaded)
    find(browser, "#book").click()
    if is_reloaded:
        says(browser, "#status", "cannot be reached")
        says(browser, "#booking", "Waiting to hear")
        browser.refresh()
    says(browser, "#booking", "Booked: d")
    assert len(service.bookings.list()) == 1


@pytest.mark.parametrize("width", [320, 390])
def test_on_a_phone_each_message_is_seen_and_nothing_is_cut_off(service, api, key, width):
    plan(service, driver_id="a-driver-with-quite-a-long-name@hospital.example")
    with chromium(width, 600) as phone:
        open_in_rome(phone, api, key)
        for fields, words in (({"max-price": 0}, "No offer"), ({"time": "2020-01-01T08:00"}, "has passed")) * 2:
            ask_for(phone, *RIDE, **MORNING | fields)
            says(phone, "#status", words)
            assert phone.execute_script(IS_SEEN, find(phone, "#status"))
        find_offers(phone, [(f"{point.lon:.5f}", f"{point.lat:.5f}") for point in RIDE])
        assert phone.execute_script(CUT_OFF, "html, main, #trip input, #offers .driver") == []
        assert find(phone, "#time").rect["width"] > 200


def test_a_days_seating_is_shown_with_a_cars_sheet_and_route(window, service, api, key):
    _, rider, _ = trio(service)
    post(service, "<i>e</i>", (9, 0), leave_at=MONDAY + 12 * HOUR), post(service, "car", (5, 5), max_wait=MINUTE)
    post(service, "x", (0, 0), "rider", requires=["ramp"])
    service.shifts.change(rider.id, note="<b>Gate</b> 2"), seat_and_book(service)
    window.get("about:blank")
    open_in_rome(window, api, key, ("#totals", "2 cars for 6 shifts. That saves 1 car and 8 km"))
    assert (texts(window, "#cars .driver"), texts(window, "#unserved b")) == (["d", "<i>e</i>"], ["x"])
    assert texts(window, "#legend li") == ["Riders3", "Drivers2", "Unserved1", "Workplaces1"]
    window.find_elements("css selector", "#cars input")[0].click()
    says(window, "#sheet", "<b>Gate</b> 2")
    assert texts(window, "#map .stop:not(.end)") == [*"123"]
    eventually(lambda: texts(window, ".leaflet-shadow-pane path"))
    Select(find(window, "#way")).select_by_value("out")
    assert (texts(window, "#cars small"), find(window, "#sheet").is_displayed()) == (["with b, car, a", "alone"], False)
    find(window, "#to-ride").click()
    assert (find(window, "#trip").is_displayed(), texts(window, "#map .stop")) == (True, [])
