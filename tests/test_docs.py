"""The examples in the README and in docs/ run as they are written."""

import re
import socket
import sys
from datetime import datetime, timedelta
from textwrap import indent
from zoneinfo import ZoneInfo

import psycopg
import pytest

import sharek
from sharek import Sharek, limits
from tests.support.docs import ROOT, blocks
from tests.support.programs import SHAREK, environment, require, run
from tests.support.rides import ask, book

PAGES = ["README.md", "CHANGELOG.md", *(f"docs/{page.name}" for page in sorted((ROOT / "docs").glob("*.md")))]


@pytest.fixture(scope="module")
def demo_url(sharek_new_database):
    url = sharek_new_database()
    run(SHAREK, "demo", "--database", url)
    return url


def pages_with(label):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, label)])


@pytest.mark.slow
def test_the_tutorial_quotes_the_example_and_prints_what_it_shows(demo_url):
    """It comes first, while the demo's settings are the usual ones. It can be gone through again."""
    page, folder = "docs/tutorial.md", ROOT / "examples/carpool"
    source, quotes = (folder / "carpool.py").read_text(), blocks(page, "python carpool.py")
    assert [any(indent(quote, " " * depth) in source for depth in (4, 8)) for quote in quotes] == [True] * 3
    command = sys.executable, "-c", "\n".join(blocks(page, "python tutorial") * 2)
    assert run(*command, env=environment(SHAREK_DATABASE_URL=demo_url), cwd=folder) == "".join(blocks(page, "text")) * 2


@pages_with("python")
def test_the_python_examples_run(demo_url, page):
    printed = run(
        sys.executable, "-c", "\n".join(blocks(page, "python")), env=environment(SHAREK_DATABASE_URL=demo_url)
    )
    assert re.search(r"\d:\d\d:\d\d", printed)


@pages_with("sh")
def test_the_shell_examples_run(demo_url, tmp_path, page):
    require("curl")
    with socket.create_server(("127.0.0.1", 0)) as free:
        env = environment(SHAREK_DATABASE_URL=demo_url, PORT=free.getsockname()[1], NO_PROXY="127.0.0.1")
    script = "\n".join(["trap 'kill $(jobs -p) 2>/dev/null || true' EXIT", *blocks(page, "sh")])
    assert run("bash", "-e", "-c", script, env=env, cwd=tmp_path, timeout=300)


def test_every_example_query_gives_rows(demo_url):
    trip = (-30.010, 40.005), (-29.985, 40.012)
    with Sharek.connect(demo_url) as service:
        ask(service, *trip, max_price=2)
        service.bookings.complete(service.bookings.pick_up(book(service, *trip).id).id)
        friday = datetime(2036, 3, 7, 7, 30, tzinfo=ZoneInfo("Europe/Rome"))
        for depart_at in (friday, friday + timedelta(days=1)):
            service.trips.plan(*trip, depart_at=depart_at)
        service.bookings.cancel(book(service, *trip, ready_at=depart_at).id)
        book(service, *trip, ready_at=depart_at)
        service.requests.post(*trip, ready_at=friday + timedelta(days=400), max_wait=timedelta(0), max_price=1)
    with psycopg.connect(demo_url) as db:
        db.read_only = True
        answers = [db.execute(query).fetchall() for query in blocks("docs/sql.md", "sql")]
    assert len(answers) > 5
    assert all(answers)


def test_the_statement_for_a_superuser_clears_old_samples(demo_url):
    sampled = "SELECT attname FROM pg_stats WHERE (schemaname, tablename) = ('sharek', 'driver')"
    with psycopg.connect(demo_url) as db, db.transaction(force_rollback=True):
        db.execute("ALTER TABLE sharek.driver ALTER id SET STATISTICS 100; ANALYZE sharek.driver")
        db.execute("ALTER TABLE sharek.driver ALTER id SET STATISTICS 0")
        before = set(db.execute(sampled))
        db.execute(*blocks("docs/upgrading.md", "sql superuser"))
        assert before - set(db.execute(sampled)) == {("id",)}


def test_the_worked_prices_of_a_shared_car_are_right(sharek_service, sharek_town):
    at, shares = sharek_town.at, {"max_delay": timedelta(minutes=5), "max_wait": timedelta(minutes=10)}
    sharek_service.drivers.register(at(0, 5), at(9, 5))
    assert ask(sharek_service, at(2, 5), at(5, 5), **shares).offers[0].price == 3
    assert [book(sharek_service, at(2, 6), at(5, 5), **shares).price for _ in range(2)] == [6, 4]


@pages_with("python test")
@pytest.mark.slow
def test_the_example_tests_pass(sharek_server_url, tmp_path, page):
    examples = blocks(page, "python test")
    (tmp_path / "test_example.py").write_text("\n".join(examples))
    env = environment(SHAREK_DATABASE_URL=sharek_server_url)
    assert f"{len(examples)} passed" in run(sys.executable, "-m", "pytest", cwd=tmp_path, env=env)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES[1:] if f"]({page})" not in (ROOT / "README.md").read_text()] == []


def test_the_manual_names_every_public_class_and_function():
    manual = "".join((ROOT / page).read_text() for page in PAGES)
    assert [name for name in sharek.__all__ if not re.search(rf"`(sharek\.)?{name}\b", manual)] == []


def as_stated(name, limit):
    if isinstance(limit, timedelta):
        hours = limit / timedelta(hours=1)
        return f"{hours:g} hour" if hours >= 1 else f"{limit.seconds // 60} minute"
    if name.endswith("BYTES"):
        return f"{limit >> 30} GiB" if limit >> 30 else f"{limit >> 20} MiB"
    return f"{limit:,}"


def test_every_limit_of_the_code_is_stated():
    page = (ROOT / "docs/limits.md").read_text()
    stated = {name: as_stated(name, limit) for name, limit in vars(limits).items() if name.isupper()}
    assert len(stated) > 20
    assert [name for name, text in stated.items() if not re.search(rf" {text}(?!,?\d)", page)] == []
