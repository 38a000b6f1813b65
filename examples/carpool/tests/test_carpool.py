from datetime import date, datetime, timedelta
from pathlib import Path

import carpool
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from carpool import ZONE, Base, Employee, Message
from sqlalchemy import create_engine, delete, make_url
from sqlalchemy.orm import Session

from sharek.tables import include_name
from sharek.testing import Town

MONDAY = date(2030, 4, 1)
at = Town().at
HOSPITAL = at(9, 5)
STAFF = {"d1": ("driver", at(0, 5)), "e1": ("either", at(3, 5)), "n1": ("rider", at(6, 5))}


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

    def __init__(self, sharek, session, folder):
        self.sharek, self.session, self.rota = sharek, session, folder / "rota.csv"

    def take_rota(self, *badges):
        """Of Monday's night shift."""
        rows = [(badge, STAFF[badge][0], MONDAY, "22:00", "06:00", *STAFF[badge][1], *HOSPITAL) for badge in badges]
        lines = [",".join(map(str, row)) for row in rows]
        self.rota.write_text("\n".join(["person_id,role,date,start,end,home_lon,home_lat,work_lon,work_lat", *lines]))
        return carpool.take_rota(self.sharek, self.rota, MONDAY)

    def told(self):
        """Of a sheet, its title."""
        messages = [f"{each.badge}: {each.text}" for each in carpool.write_messages(self.sharek, self.session)]
        self.session.commit()
        return sorted(message.splitlines()[0] for message in messages)


@pytest.fixture
def hospital(engine, sharek_service, sharek_clock, tmp_path):
    sharek_clock.set(datetime(2030, 3, 29, 12, tzinfo=ZONE))
    with Session(engine) as session:
        session.execute(delete(Message))
        session.execute(delete(Employee))
        session.add_all(Employee(badge=badge, ward="pharmacy" if badge == "d1" else "surgery") for badge in STAFF)
        session.commit()
        yield Hospital(sharek_service, session, tmp_path)


def test_a_rota_is_seated_and_everybody_is_told_once(hospital):
    assert hospital.take_rota("d1", "n1").totals.cars == 1
    carpool.write_messages(hospital.sharek, hospital.session)
    hospital.session.rollback()
    assert hospital.told() == [
        "d1: d1 drives home on Tue 2030-04-02 (Europe/Rome)",
        "d1: d1 drives to work on Mon 2030-04-01 (Europe/Rome)",
        "n1: d1 picks you up on Mon 01 at 21:55.",
        "n1: d1 picks you up on Tue 02 at 06:00.",
    ]
    hospital.take_rota("d1", "n1")
    assert hospital.told() == []
    hospital.take_rota("n1")
    assert "n1: We have no ride for your shift of Mon 01." in hospital.told()


def test_a_sick_call_is_mended_when_the_hospital_commits_it(hospital):
    hospital.take_rota(*STAFF), hospital.told()
    carpool.call_in_sick(hospital.sharek, hospital.session, "d1", MONDAY)
    hospital.session.rollback()
    assert hospital.told() == []
    carpool.call_in_sick(hospital.sharek, hospital.session, "d1", MONDAY)
    hospital.session.commit()
    assert {
        "d1: Your drive on Mon 01 at 21:45 is off.",
        "e1: e1 drives to work on Mon 2030-04-01 (Europe/Rome)",
        "n1: Your ride with d1 on Mon 01 is off.",
        "n1: e1 picks you up on Mon 01 at 21:55.",
    } <= {*hospital.told()}


def test_whoever_is_left_at_work_is_sent_to_the_desk(hospital, sharek_clock):
    hospital.take_rota("d1", "n1"), hospital.told()
    sharek_clock.set(datetime(2030, 4, 2, 1, tzinfo=ZONE))
    carpool.call_in_sick(hospital.sharek, hospital.session, "d1", MONDAY)
    hospital.session.commit()
    assert "n1: You have no ride home. Ask the desk for a taxi." in hospital.told()


def test_a_single_ride_is_with_a_colleague_or_not_at_all(hospital, sharek_service):
    noon = datetime(2030, 4, 1, 12, tzinfo=ZONE)
    hour = {"depart_at": noon - timedelta(hours=1), "arrive_by": noon}
    sharek_service.trips.plan(at(0, 5), HOSPITAL, driver_id="stranger", **hour)
    assert carpool.ride_once(sharek_service, "n1", at(6, 5), HOSPITAL, noon) is None
    sharek_service.trips.plan(at(0, 5), HOSPITAL, driver_id="d1", tags=["staff"], **hour)
    assert carpool.ride_once(sharek_service, "n1", at(6, 5), HOSPITAL, noon).price == 3
    assert hospital.told() == [
        "d1: Leave on Mon 01 at 11:45, and pick up n1.",
        "n1: d1 picks you up on Mon 01 at 11:55.",
    ]


def test_the_report_counts_a_month_by_ward(hospital):
    hospital.take_rota(*STAFF)
    assert [tuple(row.values()) for row in carpool.monthly_report(hospital.session, MONDAY)] == [
        ("pharmacy", 1, 1, 0, 0, 9),
        ("surgery", 2, 0, 0, 12, -9),
    ]
    assert carpool.monthly_report(hospital.session, date(2030, 3, 1)) == []


@pytest.mark.parametrize("include_schemas", [False, True])
def test_autogenerate_finds_nothing_to_drop(engine, include_schemas):
    with engine.connect() as connection:
        options = {"include_schemas": include_schemas, "include_name": include_name}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), Base.metadata) == []
