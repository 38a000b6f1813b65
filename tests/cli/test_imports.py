"""What an import says that it understood, and a dry run."""

import asyncio
from datetime import date, datetime
from zoneinfo import ZoneInfo

import psycopg
import pytest

from sharek import AsyncSharek, BadRowsError, BatchResult
from tests.support.commute import at
from tests.support.schemas import rows_of
from tests.support.sheets import as_csv

KINDS = pytest.mark.parametrize(("kind", "person"), [("trips", "driver"), ("requests", "rider")])


@pytest.fixture
def roster(tmp_path):
    def save(person, *more):
        ends = ",".join(map(str, (*at(0, 5), *at(9, 5))))
        rows = [
            f"id,{person},departure,tz,days,until,lon,lat,to_lon,to_lat,max_wait,max_price,ward",
            f"a,ann,3/2/2036 7:30,Europe/Rome,TTh,,{ends},60,9,x",
            f"b,ann,3/3/2036 6:00,Europe/Rome,M-F,2036-06-30,{ends},60,9,x",
            f"c,bo,3/9/2036 7:30,Europe/Lisbon,,,{ends},60,9,x",
            *more,
        ]
        (tmp_path / "roster.csv").write_text("\n".join(rows))
        return tmp_path / "roster.csv"

    return save


@KINDS
def test_an_import_says_what_it_understood_and_a_dry_run_stores_nothing(cli, service, sharek_url, roster, kind, person):
    understood = (
        f"1 single and 2 weekly (1 without end), of 2 {person}s, in Europe/Lisbon and Europe/Rome. "
        "The first is on Mon 2036-03-03 at 06:00 (Europe/Rome).\n"
    )
    before, command = rows_of(sharek_url), (kind, "import", roster(person), "--date-order", "mdy")
    assert cli(*command, "--dry-run").stdout == f"{understood}Would import 3 {kind}. Nothing was stored.\n"
    assert rows_of(sharek_url) == before
    done = cli(*command)
    assert (done.stdout.endswith(f"ed 3 {kind}.\n"), done.stderr.endswith(understood)) == (True, True)
    assert len(getattr(service, kind).list()) == 3


@KINDS
def test_a_dry_run_finds_the_rows_that_an_import_would_refuse(service, sharek_url, roster, kind, person):
    path, own = roster(person, "far,cy,2/25/2036 7:30,Asia/Tokyo,,,0,0,1,1,60,9,x"), getattr(service, kind)
    with pytest.raises(BadRowsError, match="line 5: origin is"):
        own.import_file(path, dry_run=True)

    async def through_asyncio():
        async with AsyncSharek(sharek_url) as aio, await psycopg.AsyncConnection.connect(sharek_url) as db:
            return await getattr(await aio.within(db), kind).import_file(path, dry_run=True, skip_bad=True)

    with psycopg.connect(sharek_url) as db:
        result = getattr(service.within(db), kind).import_file(path, dry_run=True, skip_bad=True)
    assert result == asyncio.run(through_asyncio()) == BatchResult(written=3, refused=result.refused)
    assert (result.summary.people, result.summary.time_zones) == (2, ("Europe/Lisbon", "Europe/Rome"))
    assert result.summary.first_at == datetime(2036, 3, 3, 6, tzinfo=ZoneInfo("Europe/Rome"))
    assert own.list() == []


def test_drivers_have_a_dry_run_too(cli, service, roster):
    said = cli("drivers", "import", roster("name"), "--dry-run").stdout
    assert (said, service.drivers.list()) == ("Would import 3 drivers. Nothing was stored.\n", [])


def test_every_command_that_reads_a_file_is_told_its_columns(cli, service, tmp_path):
    def run(*command, status=0, **cells):
        """Each cell stands under a heading that only the option explains."""
        headings = {name: f"Spalte={number}" for number, name in enumerate(cells)}
        rows = ("lon", "lat", "to_lon", "to_lat", *headings.values()), (*at(0, 5), *at(9, 5), *cells.values())
        (tmp_path / "f.csv").write_text(as_csv(rows))
        named = (f"--column={name}={heading}" for name, heading in headings.items())
        return cli(*command, tmp_path / "f.csv", *named, status=status)

    when, limits = "2036-03-03 07:30 Europe/Rome", {"max_wait_min": 9, "max_price": 50}
    run("drivers", "import", id="d", seats=1)
    assert service.drivers.get("d").seats == 1
    assert run("drivers", "move-many", id="d").stdout.startswith("1 moved")
    assert '"driver_id": "d"' in run("match", "--json", "--requests", **limits).stdout
    run("trips", "import", id="t", depart_at=when)
    run("requests", "import", id="q", arrive_by=when, **limits)
    assert service.trips.get("t").depart_at == service.requests.get("q").arrive_by
    run("traffic", "import", weekdays="mon", hour=7, factor=2, time_zone="UTC")
    assert service.traffic.get().factors["mon"][7] == 2
    assert "1 " in run("traffic", "fit", status=1, depart_at=when, duration_s=300).stderr
    assert "not like arrive_by=" in cli("trips", "import", "f.csv", "--column", "seats", status=2).stderr
    twice = "--column=seats=a", "--column=seats=b"
    assert "given twice" in cli("trips", "import", "f.csv", *twice, status=2).stderr


@KINDS
def test_a_cancelled_date_outlasts_the_same_file(service, roster, kind, person):
    part, day = getattr(service, kind), date(2036, 3, 5)
    part.import_file(roster(person), date_order="mdy")
    part.cancel("b", on=day)
    part.import_file(roster(person), date_order="mdy", columns={"tags": "ward"})
    assert (part.get("b").skip, part.get("b").tags) == ((day,), ("x",))
