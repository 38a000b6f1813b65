import gzip
import os
import pty
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from itertools import count

import psycopg
import pytest

from sharek import ConflictError, OfferUnavailableError, Registration, Report, Sharek, TimedOutError, migrate
from sharek.db import fleet_lock
from tests.support.commute import MINUTE, MONDAY
from tests.support.docs import ROOT
from tests.support.networks import grid, load
from tests.support.rides import ask, book, eventually, forget_activity, offered

pytestmark = pytest.mark.slow


def test_each_match_sees_wholly_the_old_network_or_wholly_the_new(blank, at):
    slow, fast = grid(8, at, kmh=36), grid(9, lambda east, north: at(east - 1, north - 1), kmh=72)
    load(blank, slow)
    blank.drivers.register_many(Registration(at(2, 6), at(5, 6), f"near{n}") for n in range(40))
    blank.drivers.register(at(2, 0), at(5, 5), driver_id="second ring")
    done, seen = threading.Event(), set()

    def match():
        while not done.is_set():
            offers = offered(ask(blank, at(2, 5), at(5, 5)))
            seen.add((len(offers), offers[0][1:], offers[-1]))

    def move():
        while not done.is_set():
            assert blank.drivers.move_many(Report(f"near{n}", at(2, 6)) for n in range(40)).written == 40

    def register():
        for number in count():
            blank.drivers.unregister(blank.drivers.register(at(7, 7), at(7, 0), driver_id=f"new{number}").id)
            if done.is_set():
                return

    with ThreadPoolExecutor() as threads:
        workers = [threads.submit(work) for work in (match, match, move, register)]
        try:
            eventually(lambda: seen)
            for roads in (fast, slow) * 3 + (fast,):
                assert load(blank, roads).removed_drivers == {}
            eventually(lambda: len(seen) > 1)
        finally:
            done.set()
        for worker in workers:
            worker.result()
    assert seen == {(41, (100, 5), ("second ring", 500, 3)), (41, (50, 5), ("second ring", 250, 3))}


def test_drivers_who_no_longer_fit_are_reported_and_no_booking_is_stranded(blank, at):
    load(blank, grid(10, at))
    bookings = {}
    for name, row in (("stays", 1), ("fetching", 7), ("carrying", 9)):
        blank.drivers.register(at(0, row), at(3, row), driver_id=name)
        bookings[name] = book(blank, at(1, row), at(2, row))
    blank.bookings.pick_up(bookings["carrying"].id)
    blank.drivers.register(at(3, 3), at(0, 3), driver_id="free")
    outside = ask(blank, at(5, 3), at(0, 3))

    change = load(blank, grid(4, at))

    assert sorted(change.removed_drivers) == ["carrying", "fetching"]
    assert "from the nearest road" in change.removed_drivers["fetching"]
    assert change.cancelled_bookings == (bookings["fetching"].id,)
    assert blank.bookings.get(bookings["fetching"].id).cancel_reason == "network_replaced"
    assert blank.bookings.complete(bookings["carrying"].id).state == "completed"
    assert (blank.drivers.get("stays").status, blank.drivers.get("stays").trip_m) == ("booked", 3000)
    with pytest.raises(OfferUnavailableError, match="no road joins"):
        blank.bookings.create(outside.id, "free")


@pytest.fixture
def lane(blank, at, tmp_path):
    """A file of one street, which fits three of the grid's four drivers. The other is booked."""
    load(blank, grid(10, at))
    blank.drivers.register(at(0, 9), at(3, 9), driver_id="far")
    book(blank, at(1, 9), at(2, 9))
    blank.drivers.register_many(Registration(at(0, 0), at(3, 0), f"near{n}") for n in range(3))
    nodes = "".join('<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(n, *at(4 * n - 4, 0)) for n in (1, 2))
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "lane.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    return tmp_path / "lane.osm"


def is_unchanged(service):
    return service.network.info().source == "a test network" and service.drivers.get("far").status == "booked"


def test_an_import_that_loses_over_the_given_share_changes_nothing(blank, lane):
    with pytest.raises(ConflictError, match=r"unregister 1 driver, and cancel 1 booking.*25.0% of the drivers"):
        blank.network.import_files(lane, max_loss=0.24)
    with pytest.raises(ConflictError, match=r"100.0% of the bookings"):
        blank.network.import_files(lane, max_loss=0.25)
    assert is_unchanged(blank)
    blank.bookings.cancel(blank.bookings.live()[0].id)
    assert list(blank.network.import_files(lane, max_loss=0.25).removed_drivers) == ["far"]
    assert blank.network.import_files(lane, max_loss=0, confirm=pytest.fail).removed_drivers == {}


@pytest.mark.parametrize("kind", ["driver", "planned trip", "standing request"])
def test_by_default_an_import_may_lose_a_tenth_of_each_kind(blank, lane, at, kind):
    forget_activity(blank)
    terms = {"ready_at": MONDAY, "max_wait": MINUTE, "max_price": 9}
    add = {
        "driver": blank.drivers.register,
        "planned trip": partial(blank.trips.plan, depart_at=MONDAY),
        "standing request": partial(blank.requests.post, **terms),
    }
    for other in add.values():
        for _ in range(8 if other is add[kind] else 30):
            other(at(0, 0), at(3, 0))
    add[kind](at(0, 9), at(3, 9))
    with pytest.raises(ConflictError, match=rf"1 {kind}\. For example.*11.1% of the {kind}s.*max_loss.*--yes"):
        blank.network.import_files(lane)
    add[kind](at(0, 0), at(3, 0))
    assert blank.network.import_files(lane).network.source == "lane.osm"
    blank.network.import_files(lane, max_loss=0, confirm=pytest.fail)  # What is lost already is no loss.


def test_an_import_that_loses_only_a_booking_is_stopped(blank, lane, at):
    forget_activity(blank)
    blank.drivers.register(at(0, 0), at(3, 0))
    booking = book(blank, at(1, 2), at(2, 2))
    for safeguards in ({}, {"max_loss": 0}, {"confirm": lambda _: False}):
        with pytest.raises(ConflictError, match=f"cancel 1 booking.*{booking.id}|declined"):
            blank.network.import_files(lane, **safeguards)
    assert blank.bookings.live() == [booking]
    assert blank.network.import_files(lane, confirm=lambda _: True).cancelled_bookings == (booking.id,)


def test_the_fleet_moves_while_the_question_is_open_and_a_yes_builds_nothing_again(blank, lane, at):
    steps, asked = [], []

    def confirm(change):
        asked.append(sorted(change.removed_drivers))
        assert is_unchanged(blank)
        blank.drivers.register(at(0, 8), at(3, 8), driver_id="later")
        return True

    blank.network.import_files(lane, confirm=confirm, progress=steps.append)
    assert asked == [["far"], ["far", "later"]]
    assert sum(step.startswith("Building") for step in steps) == 1
    assert blank.network.info().source == "lane.osm"


@pytest.mark.parametrize(
    ("options", "typed", "is_replaced"), [((), b"\n", False), ((), b"y\n", True), (("--yes",), b"", True)]
)
def test_on_a_terminal_the_command_asks_first(blank, blank_url, lane, options, typed, is_replaced):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed)
    command = [sys.executable, "-c", "from sharek.cli import main; main()", "--database", blank_url]
    done = subprocess.run(
        [*command, "network", "import", lane, *options], stdin=terminal, stdout=terminal, stderr=terminal, timeout=300
    )
    screen = b""
    while b"nothing was changed" not in screen and b"Cancelled booking" not in screen:
        screen += os.read(keyboard, 4096)
    os.close(keyboard), os.close(terminal)
    assert (b"Replace the network? [y/N]" in screen) == bool(typed)
    assert (done.returncode, is_unchanged(blank)) == ((0, False) if is_replaced else (1, True))


def test_a_script_is_not_asked_and_can_set_a_limit(blank, blank_url, lane, cli):
    assert "limit is 10.0%" in cli("network", "import", lane, "--max-loss", "10%", url=blank_url, status=1).stderr
    assert "not a share" in cli("network", "import", lane, "--max-loss", "10", url=blank_url, status=2).stderr
    assert "--yes" in cli("network", "import", lane, url=blank_url, status=1).stderr
    assert is_unchanged(blank)
    assert "Unregistered driver 'far'" in cli("network", "import", lane, "--yes", url=blank_url).stdout


def test_the_fleet_goes_on_while_an_import_waits_for_an_open_transaction(blank, blank_url, lane, at):
    steps = []
    with (
        ThreadPoolExecutor() as threads,
        psycopg.connect(blank_url) as holder,
        Sharek.connect(blank_url, timeout=timedelta(seconds=5)) as worker,
    ):
        blank.within(holder).drivers.move("near0", at(1, 0))
        importing = threads.submit(blank.network.import_files, lane, max_loss=1, progress=steps.append)
        eventually(lambda: any(f"process {holder.info.backend_pid}" in step for step in steps))
        for _ in range(3):
            eventually(lambda: holder.execute("SELECT bool_or(NOT granted) FROM pg_locks").fetchone()[0])
            worker.drivers.move("near1", at(2, 0))
        book(worker, at(2, 0), at(3, 0))
        assert not importing.done()
        holder.commit()
        assert importing.result().network.source == "lane.osm"


def test_an_import_that_never_gets_the_lock_names_who_holds_it(blank, blank_url, lane, at, monkeypatch):
    monkeypatch.setattr(fleet_lock, "PATIENCE_S", 0)
    with psycopg.connect(blank_url) as holder:
        blank.within(holder).drivers.move("near0", at(1, 0))
        with pytest.raises(TimedOutError, match=f"process {holder.info.backend_pid}"):
            blank.network.import_files(lane)
    assert is_unchanged(blank)


@pytest.mark.parametrize(
    ("source", "is_credited"), [("Lyon.osm.pbf", True), ("public.ways", True), ("kosmos.edge.zip", False)]
)
def test_a_network_stored_by_the_first_schema_is_credited_by_its_name(sharek_new_database, source, is_credited):
    url = sharek_new_database(migrated=False)
    with psycopg.connect(url) as db:
        db.execute(gzip.decompress((ROOT / "tests/db/dumps/0001.sql.gz").read_bytes()))
        db.execute("UPDATE sharek.network SET source = %s", [source])
    migrate(url)
    with Sharek.connect(url) as service:
        assert service.network.info().attribution == ("© OpenStreetMap contributors" if is_credited else None)
