from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from carpool import ZONE, Base, Claim, Employee, claim_seat, find_ride, post_commute, spending_by_team
from sqlalchemy import create_engine, delete, make_url
from sqlalchemy.orm import Session

from sharek.tables import include_name


@pytest.fixture(scope="session")
def engine(sharek_url):
    made = create_engine(make_url(sharek_url).set(drivername="postgresql+psycopg"))
    with made.begin() as connection:
        config = Config(Path(__file__).parents[1] / "alembic.ini", attributes={"connection": connection})
        command.upgrade(config, "head")
    yield made
    made.dispose()


@pytest.fixture
def session(engine, sharek_service, sharek_town, sharek_clock):
    """It is Thursday evening, and e1 drives across the town at 07:30 on working days, with three seats."""
    sharek_clock.set(datetime(2030, 3, 28, 18, tzinfo=ZONE))
    with Session(engine) as opened:
        opened.execute(delete(Claim))
        opened.execute(delete(Employee))
        opened.add_all(Employee(badge=f"e{number}", team="maps", allowance=Decimal(20)) for number in range(1, 6))
        opened.commit()
        home, office = sharek_town.at(0, 5), sharek_town.at(9, 5)
        post_commute(sharek_service, opened.get(Employee, "e1"), home, office, time(7, 30), sharek_clock.now)
        yield opened


@pytest.fixture
def find(session, sharek_service, sharek_town, sharek_clock):
    ride = sharek_town.at(3, 5), sharek_town.at(9, 5), time(7, 30)
    return lambda badge: find_ride(sharek_service, session.get(Employee, badge), *ride, sharek_clock.now)


@pytest.fixture
def claim(session, sharek_service, find):
    return lambda badge: claim_seat(sharek_service, session, session.get(Employee, badge), find(badge), "e1")


def test_a_claimed_seat_is_paid_from_the_allowance(session, claim):
    claim("e2")
    session.commit()
    assert session.get(Employee, "e2").allowance == 14
    assert spending_by_team(session) == {"maps": 6}


def test_a_rollback_takes_the_booking_back_too(session, claim, sharek_service):
    claim("e2")
    session.rollback()
    assert sharek_service.bookings.live() == []
    assert session.get(Employee, "e2").allowance == 20


def test_colleagues_share_the_car_until_it_is_full(session, find, claim):
    for company, badge in enumerate(["e2", "e3", "e4"]):
        assert [offer.shared_with for offer in find(badge).offers] == [company]
        claim(badge)
        session.commit()
    assert find("e5").offers == ()


def test_the_commute_skips_the_weekend_and_keeps_its_hour_when_the_clocks_change(find, sharek_clock):
    pickups = []
    for _ in range(4):
        pickups += [f"{offer.pickup_at.astimezone(ZONE):%a %H:%M %Z}" for offer in find("e2").offers]
        sharek_clock.advance(timedelta(days=1))
    assert pickups == ["Fri 07:35 CET", "Mon 07:35 CEST"]


def test_nobody_rides_with_themselves(find):
    assert find("e1").offers == ()


@pytest.mark.parametrize("include_schemas", [False, True])
def test_autogenerate_finds_nothing_to_drop(engine, include_schemas):
    with engine.connect() as connection:
        options = {"include_schemas": include_schemas, "include_name": include_name}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), Base.metadata) == []
