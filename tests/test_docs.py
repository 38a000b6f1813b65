"""The examples in the README and in docs/ run as they are written."""

import re
import socket
import sys

import psycopg
import pytest

from sharek import Sharek, limits
from tests.support.docs import ROOT, blocks
from tests.support.programs import SHAREK, environment, require, run
from tests.support.rides import ask, book

PAGES = ["README.md", *(f"docs/{page.name}" for page in sorted((ROOT / "docs").glob("*.md")))]


@pytest.fixture(scope="module")
def demo_url(sharek_new_database):
    url = sharek_new_database()
    run(SHAREK, "demo", "--database", url)
    return url


def pages_with(label):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, label)])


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
    with psycopg.connect(demo_url) as db:
        db.read_only = True
        answers = [db.execute(query).fetchall() for query in blocks("docs/sql.md", "sql")]
    assert len(answers) > 5
    assert all(answers)


def test_the_example_test_passes(sharek_server_url, tmp_path):
    (tmp_path / "test_example.py").write_text(*blocks("docs/testing.md", "python test"))
    env = environment(SHAREK_DATABASE_URL=sharek_server_url)
    assert "1 passed" in run(sys.executable, "-m", "pytest", cwd=tmp_path, env=env)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                title.lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", path.read_text())
            ]


def test_the_stated_limits_are_those_of_the_code():
    stated = set(re.findall(r"\d[\d,]*\d", (ROOT / "docs/limits.md").read_text()))
    names = "ID_CHARS PRICE SEATS EXCLUDED BATCH HTTP_BATCH FILE_ROWS FIELD_CHARS VERTICES EDGES MEAN_HUBS EXTENT_KM"
    assert {f"{getattr(limits, f'MAX_{name}'):,}" for name in names.split()} <= stated
