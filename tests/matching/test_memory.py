"""`distances="memory"` as a caller meets it. That its offers are right is tested beside those of the database."""

import asyncio
import sys
from datetime import UTC, datetime

import psycopg
import pytest

from sharek import AsyncSharek, InvalidInputError, Sharek
from sharek.matching.labels.keeper import LabelKeeper
from tests.support.networks import grid, load
from tests.support.programs import run
from tests.support.rides import MINUTE, ask, eventually, offered


@pytest.fixture
def home(monkeypatch, tmp_path):
    monkeypatch.setenv("SHAREK_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def sources(monkeypatch):
    """Where each batch of legs was measured."""
    used, labels_for = [], LabelKeeper.labels_for

    def noted(keeper, network_id):
        labels = labels_for(keeper, network_id)
        used.append("memory" if labels else "database")
        return labels

    monkeypatch.setattr(LabelKeeper, "labels_for", noted)
    return used


def test_an_offer_is_the_same_in_every_field(service, sharek_url, sharek_clock, connect_memory, at):
    sharek_clock.set(datetime(2036, 3, 7, 7, tzinfo=UTC))
    service.trips.plan(at(0, 5), at(9, 5), trip_id="t é", driver_id="José", depart_at=sharek_clock.now)
    service.trips.start("t é")
    service.drivers.move("José", at(0.5, 5), heading=90)
    service.drivers.register(at(2, 5), at(2, 4), driver_id="near", max_detour_m=6500)
    with connect_memory(sharek_url) as memory:
        ours, theirs = (ask(each, at(2, 5), at(5, 5)) for each in (memory, service))
        assert [offer.trip_id for offer in ours.offers] == [None, "t é"]
        assert repr(ours.offers) == repr(theirs.offers)
        assert memory.bookings.create(ours.id, "José").run_date == sharek_clock.now.date()


def test_a_new_network_is_never_measured_with_the_old_labels(blank, blank_url, at, home, sources):
    load(blank, grid(4, at))
    blank.drivers.register(at(0, 0), at(3, 0), driver_id="d")
    with Sharek.connect(blank_url, distances="memory") as memory:
        assert offered(ask(memory, at(1, 0), at(3, 0))) == [("d", 100, 2)]
        faster = grid(7, lambda east, north: at(east / 2, north / 2), kmh=72)
        faster.backward_kmh[-1] = 30  # So it has labels of times, which the old one lacks.
        load(blank, faster)
        assert offered(ask(memory, at(1, 0), at(3, 0))) == [("d", 50, 2)]
        assert sources == ["memory", "database"]
        eventually(lambda: offered(ask(memory, at(1, 0), at(3, 0))) == [("d", 50, 2)] and sources[-1] == "memory")
    assert len([*home.rglob("*.labels")]) == 1


def test_matches_go_on_when_the_file_cannot_be_written(service, sharek_url, at, home, sources, caplog):
    home.write_text("a file, where the folder should be")
    service.drivers.register(at(0, 5), at(5, 5), driver_id="d")
    with Sharek.connect(sharek_url, distances="memory") as memory:
        assert offered(ask(memory, at(1, 5), at(3, 5))) == [("d", 100, 2)]
    assert sources == ["database"]
    assert "use the database's distances" in caplog.text


def test_within_and_asyncio_use_the_labels_too(service, sharek_url, at, home, sources):
    async def in_asyncio():
        async with await AsyncSharek.connect(sharek_url, distances="memory") as own:
            return await own.match(at(1, 5), at(3, 5), max_wait=5 * MINUTE, max_price=9)

    with Sharek.connect(sharek_url, distances="memory") as memory, psycopg.connect(sharek_url) as connection:
        joined = memory.within(connection)
        joined.drivers.register(at(0, 5), at(5, 5), driver_id="d")
        assert offered(ask(joined, at(1, 5), at(3, 5))) == [("d", 100, 2)]
    assert offered(asyncio.run(in_asyncio())) == [("d", 100, 2)]
    assert sources == ["memory", "memory"]


def test_the_default_does_not_load_numba(service, sharek_url, at):
    service.drivers.register(at(0, 5), at(5, 5), driver_id="d")
    program = (
        "import sys, datetime, sharek; service = sharek.Sharek.connect(sys.argv[1]);"
        f"match = service.match({tuple(at(1, 5))}, {tuple(at(3, 5))}, max_wait=datetime.timedelta(1), max_price=9);"
        "service.bookings.create(match.id, 'd'); service.drivers.itinerary('d'); print('numba' in sys.modules)"
    )
    assert run(sys.executable, "-c", program, sharek_url) == "False\n"


def test_an_unknown_source_is_refused(sharek_url):
    with pytest.raises(InvalidInputError, match="distances must be 'database', 'memory' or 'roads', not 'ram'"):
        Sharek(sharek_url, distances="ram")
