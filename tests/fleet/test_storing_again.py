"""Storing a driver, a trip or a request again loses nothing that its owner has said."""

import pytest

from sharek import Registration, RequestPlan, TripPlan
from tests.support.commute import COMMUTE, DAY, MONDAY, TUESDAY, at, match, plan
from tests.support.standing import NURSE, days, post

pytestmark = pytest.mark.usefixtures("clock")
TERMS = {"seats": 1, "max_detour_m": 500, "approval": True, "tags": ("van",), "requires": ("staff",)}


def terms(service):
    return {name: getattr(service.drivers.get("d"), name) for name in TERMS}


def test_a_driver_with_a_new_destination_keeps_what_is_left_out(service, cli, tmp_path):
    def as_text(place):
        return ",".join(map(str, place))

    (tmp_path / "d.csv").write_text(
        f"id,origin_lon,origin_lat,destination_lon,destination_lat\nd,{as_text(at(0, 4))},{as_text(at(9, 4))}\n"
    )
    ends = f"--from={as_text(at(0, 3))}", f"--to={as_text(at(9, 3))}"
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d", **TERMS)
    for again in (
        lambda: service.drivers.register(at(0, 1), at(9, 1), driver_id="d"),
        lambda: service.drivers.register_many([Registration(at(0, 2), at(9, 2), "d")]),
        lambda: service.drivers.import_file(tmp_path / "d.csv"),
        lambda: cli("drivers", "register", "d", *ends),
    ):
        before = service.drivers.get("d").destination
        again()
        assert (terms(service), service.drivers.get("d").destination != before) == (TERMS, True)
    cli("drivers", "register", "d", *ends, "--without=max-detour-m", "--without=requires", "--seats=2")
    assert terms(service) == TERMS | {"max_detour_m": None, "requires": (), "seats": 2}
    service.drivers.unregister("d")
    service.drivers.register(at(0, 5), at(9, 5), driver_id="d")
    assert [*terms(service).values()] == [3, None, False, (), ()]


@pytest.mark.parametrize("weekdays", [["mon", "tue", "wed"], None])
def test_a_trips_cancelled_date_comes_back_only_by_a_change_of_skip(service, cli, tmp_path, weekdays):
    plan(service, weekdays=weekdays)
    (tmp_path / "roster.csv").write_text(cli("trips", "list", "--csv").stdout)
    service.trips.change("t", skip=days(2))
    service.trips.cancel("t", on=MONDAY.date())
    for again in (
        lambda: plan(service, weekdays=weekdays),
        lambda: service.trips.plan_many([TripPlan(**COMMUTE | {"weekdays": weekdays})]),
        lambda: service.trips.import_file(tmp_path / "roster.csv"),
        lambda: service.trips.change("t", seats=2),
        lambda: plan(service, weekdays=weekdays),
    ):
        again()
        assert (service.trips.get("t").skip, match(service).offers) == (days(0), ())
    service.trips.change("t", skip=[])
    assert (plan(service).skip, len(match(service).offers)) == ((), 1)


@pytest.mark.parametrize("way", ["booking", "date"])
def test_upkeep_never_books_a_date_that_its_rider_cancelled(service, clock, cli, tmp_path, way):
    plan(service)
    post(service)
    (tmp_path / "requests.csv").write_text(cli("requests", "list", "--csv").stdout)
    tuesday, far = service.requests.book("q", "t").bookings[1], days(15)
    service.bookings.cancel(tuesday.id) if way == "booking" else service.requests.cancel("q", on=TUESDAY.date())
    service.requests.cancel("q", on=far[0])
    post(service)
    service.requests.post_many([RequestPlan(**NURSE)])
    service.requests.import_file(tmp_path / "requests.csv")
    assert (service.requests.get("q").skip, service.requests.get("q").open_dates) == (days(1, 15), ())
    clock.set(MONDAY + 4 * DAY)
    service.maintain()
    assert set(days(14, 15, 16)) & set(service.requests.get("q").booked_dates) == set(days(14, 16))
    service.requests.change("q", skip=[])
    assert post(service).open_dates == far
