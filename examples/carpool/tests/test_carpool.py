from datetime import date, datetime, timedelta
from pathlib import Path

import carpool
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from carpool import ZONE, Base, Employee, Message, NoRideError
from sqlalchemy import create_engine, delete, make_url
from sqlalchemy.orm import Session

from sharek.tables import include_name
from sharek.testing import Town

MONDAY = date(2030, 4, 1)  # The clocks change the day before.
WEEK = "Mon 01, Tue 02, Wed 03, Thu 04, Fri 05"
at = Town().at


@pytest.fixture(scope="session")
def engine(sharek_url):
    made = create_engine(make_url(sharek_url).set(drivername="postgresql+psycopg"))
    with made.begin() as connection:
        config = Config(Path(__file__).parents[1] / "alembic.ini", attributes={"connection": connection})
        command.upgrade(config, "head")
    yield made
    made.dispose()


class Hospital:
    """It is at the east end of a street on which all its staff live. A kilometre takes 100 s."""

    def __init__(self, sharek, session):
        self.sharek, self.session = sharek, session

    def hire(self, badge, shift):
        self.session.add(employee := Employee(badge=badge, ward=shift, shift=shift))
        self.session.commit()
        return employee

    def driver(self, badge="d1", shift="early"):
        carpool.post_commute(self.sharek, driver := self.hire(badge, shift), at(0, 5), MONDAY)
        return driver

    def nurse(self, badge="n1", shift="early", home=(3, 5)):
        carpool.ask_for_week(self.sharek, nurse := self.hire(badge, shift), at(*home), MONDAY)
        return nurse

    def book(self, nurse):
        booked = carpool.book_week(self.sharek, self.session, nurse, MONDAY)
        self.session.commit()
        return booked

    def told(self):
        self.sharek.maintain()
        messages = sorted(f"{each.badge} {each.text}" for each in carpool.write_messages(self.sharek, self.session))
        self.session.commit()
        return messages


@pytest.fixture
def hospital(engine, sharek_service, sharek_clock, monkeypatch):
    monkeypatch.setattr(carpool, "HOSPITAL", at(9, 5))
    sharek_clock.set(datetime(2030, 3, 29, 12, tzinfo=ZONE))
    with Session(engine) as session:
        session.execute(delete(Message))
        session.execute(delete(Employee))
        yield Hospital(sharek_service, session)


@pytest.mark.parametrize(
    ("shift", "arrives", "leaves"),
    [("early", "Mon 05:45", "Mon 14:10"), ("late", "Mon 13:45", "Mon 22:10"), ("night", "Mon 21:45", "Tue 06:10")],
)
def test_a_week_is_booked_there_and_back(hospital, shift, arrives, leaves):
    hospital.driver(shift=shift)
    booked = hospital.book(hospital.nurse(shift=shift))
    assert [booking.trip_id for booking in booked] == ["d1/in"] * 5 + ["d1/home"] * 5
    assert f"{booked[0].arrive_at.astimezone(ZONE):%a %H:%M}" == arrives
    assert f"{booked[5].pickup_at.astimezone(ZONE):%a %H:%M}" == leaves


def test_without_a_way_home_on_one_day_nothing_is_booked_until_another_driver_has_it(hospital):
    hospital.driver()
    hospital.sharek.trips.cancel("d1/home", on=date(2030, 4, 3))
    nurse = hospital.nurse()
    with pytest.raises(NoRideError, match="n1 home on 2030-04-03"):
        hospital.book(nurse)
    hospital.session.commit()
    assert hospital.sharek.bookings.live() == []

    hospital.driver("d2")
    hospital.sharek.trips.cancel("d2/home", on=date(2030, 4, 4))
    assert [booking.driver_id for booking in hospital.book(nurse)[5:]] == ["d1"] * 4 + ["d2"]


def test_only_staff_meet_staff(hospital, sharek_service):
    nurse = hospital.nurse()
    due, free = carpool.hours(nurse, MONDAY)
    terms = {"weekdays": carpool.five_days(due), "flex": timedelta(hours=1)}
    sharek_service.trips.plan(at(0, 5), at(9, 5), depart_at=due - timedelta(hours=1), trip_id="stranger", **terms)
    assert sharek_service.requests.offers("n1/2030-04-01/in") == []

    hospital.driver()
    ask = {"ready_at": free, "max_wait": timedelta(minutes=15), "max_price": 8}
    assert sharek_service.match(at(9, 5), at(3, 5), **ask).offers == ()
    assert sharek_service.match(at(9, 5), at(3, 5), **ask, tags=["staff"]).offers


def test_everybody_is_told_once_of_what_concerns_them(hospital):
    nurse = hospital.nurse()
    assert hospital.told() == []
    driver = hospital.driver()
    assert hospital.told() == ["n1 Mon 01: d1 could take you home.", "n1 Mon 01: d1 could take you in."]
    hospital.book(nurse)
    assert hospital.told() == [f"d1 {WEEK}: Will you take n1 home?", f"d1 {WEEK}: Will you take n1 in?"]
    carpool.accept(hospital.sharek, driver, nurse)
    assert hospital.told() == [
        f"d1 {WEEK}: Leave at 05:30 for the drive in.",
        f"d1 {WEEK}: Leave at 14:10 for the drive home.",
        f"n1 {WEEK}: d1 takes you home, at 14:10.",
        f"n1 {WEEK}: d1 takes you in, at 05:35.",
    ]

    hospital.sharek.trips.change("d1/home", depart_at=datetime(2030, 4, 1, 14, 14, tzinfo=ZONE))
    hospital.sharek.trips.cancel("d1/in", on=date(2030, 4, 3))
    carpool.write_messages(hospital.sharek, hospital.session)
    hospital.session.rollback()
    assert hospital.told() == [
        f"d1 {WEEK}: Leave at 14:14 for the drive home.",
        f"n1 {WEEK}: Your pickup home is at 14:14, and you arrive at 14:24.",
        "n1 Wed 03: You have no ride in. Look for another driver.",
        "n1 Wed 03: Your ride in is off.",
    ]
    assert hospital.told() == []

    hospital.sharek.requests.cancel("n1/2030-04-01/in", on=date(2030, 4, 4))
    assert hospital.told() == ["d1 Thu 04: Leave at 04:50 for the drive in.", "d1 Thu 04: n1 will not ride in."]
    hospital.sharek.traffic.set({"fri": {14: 5, 15: 5}}, time_zone=ZONE.key)
    assert "d1 Fri 05: The drive home now takes until 15:29." in hospital.told()


def test_the_report_counts_a_months_rides_by_ward(hospital, sharek_service, sharek_clock):
    driver, nurse = hospital.driver(), hospital.nurse(home=(3, 6))
    hospital.sharek.settings.update(price_per_km=0.5)
    first, second, *_ = hospital.book(nurse)
    carpool.accept(sharek_service, driver, nurse)
    sharek_clock.set(first.pickup_at)
    sharek_service.bookings.complete(sharek_service.bookings.pick_up(first.id).id)
    sharek_service.bookings.cancel(second.id)

    row = {"ward": "early", "rides": 1, "cancelled": 1, "fares": 4.5, "saved_km": 5}
    assert carpool.monthly_report(hospital.session, MONDAY) == [row]
    assert carpool.monthly_report(hospital.session, date(2030, 3, 1)) == []


@pytest.mark.parametrize("include_schemas", [False, True])
def test_autogenerate_finds_nothing_to_drop(engine, include_schemas):
    with engine.connect() as connection:
        options = {"include_schemas": include_schemas, "include_name": include_name}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), Base.metadata) == []
