from decimal import Decimal
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from carpool import Base, Claim, Employee, claim_seat, offer_commute, spending_by_team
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
def session(engine, sharek_service, sharek_town):
    with Session(engine) as opened:
        opened.execute(delete(Claim))
        opened.execute(delete(Employee))
        opened.add_all(Employee(badge=badge, team="maps", allowance=Decimal(10)) for badge in ("e1", "e2"))
        opened.commit()
        offer_commute(sharek_service, opened.get(Employee, "e1"), sharek_town.at(0, 5), sharek_town.at(9, 5))
        yield opened


@pytest.fixture
def claim(session, sharek_service, sharek_town):
    home, office = sharek_town.at(2, 5), sharek_town.at(9, 5)
    return lambda badge: claim_seat(sharek_service, session, session.get(Employee, badge), home, office)


def test_a_claimed_seat_is_paid_from_the_allowance(session, claim):
    claim("e2")
    session.commit()
    assert session.get(Employee, "e2").allowance == 3
    assert spending_by_team(session) == {"maps": 7}


def test_a_rollback_takes_the_booking_back_too(session, claim, sharek_service):
    assert claim("e2")
    session.rollback()
    assert sharek_service.drivers.get("e1").status == "available"


def test_nobody_rides_with_themselves(claim):
    assert claim("e1") is None


@pytest.mark.parametrize("include_schemas", [False, True])
def test_autogenerate_finds_nothing_to_drop(engine, include_schemas):
    with engine.connect() as connection:
        options = {"include_schemas": include_schemas, "include_name": include_name}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), Base.metadata) == []
