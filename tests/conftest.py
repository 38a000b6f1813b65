"""The suite runs on the fixtures of sharek.testing. These are short names for them, and a few more."""

import os
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit
from uuid import UUID

import psycopg
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings
from psycopg import sql

from sharek import SetupError, Sharek
from sharek.cli import cli as root
from sharek.matching import nearest
from sharek.matching.legs.memory import MemorySource
from sharek.server.binaries import find_binaries
from sharek.testing.servers import throwaway_server
from tests.support.commute import SATURDAY

pytest.register_assert_rewrite("tests.support.twins")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=set(Phase) - (set() if os.environ.get("SHRINK") else {Phase.shrink, Phase.explain}),  # Those take minutes.
    max_examples=int(os.environ.get("EXAMPLES", 30)),
)
settings.load_profile("seeded")
SLOW_FIXTURES = {"shared_data", "binaries", "demo_url", "tiny_rings"}


def pytest_itemcollected(item):
    """Real cities, servers of their own, the manual's examples and walks beside brute force need no mark by hand."""
    if SLOW_FIXTURES & set(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture
def service(sharek_service):
    return sharek_service


@pytest.fixture
def at(sharek_town):
    """`at(east_km, north_km)` is a place in the town, where a kilometre takes 100 s and costs 1."""
    return sharek_town.at


@pytest.fixture
def db(sharek_service, sharek_url):
    """A plain connection to the town's database."""
    with psycopg.connect(sharek_url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def clock(sharek_clock):
    """Stopped on the Saturday before the commute's week, so the horizon ends on the second Sunday after its Monday."""
    sharek_clock.set(SATURDAY)
    return sharek_clock


@pytest.fixture
def connects(connect_memory):
    """`Sharek.connect` for each source of distances, by its name."""
    return {"database": Sharek.connect, "memory": connect_memory, "roads": partial(Sharek.connect, distances="roads")}


@pytest.fixture(params=["database", "memory", "roads"])
def connect(request, connects):
    """`Sharek.connect`, once for each source of distances."""
    return connects[request.param]


@pytest.fixture
def connect_memory(monkeypatch, tmp_path):
    """Its matches wait for a new network's labels, so that none is answered by the database unnoticed."""
    measure = MemorySource.measure

    def insist(self, session, network_id, fans):
        assert self.keeper.labels_for(UUID(network_id)) or self.keeper.wait().network_id == UUID(network_id)
        return measure(self, session, network_id, fans)

    monkeypatch.setattr(MemorySource, "measure", insist)
    monkeypatch.setenv("SHAREK_HOME", str(tmp_path / "home"))
    return partial(Sharek.connect, distances="memory")


@pytest.fixture
def rides(service, connect, sharek_url):
    """Like `service`, but once for each source of distances."""
    with connect(sharek_url) as own:
        yield own


@pytest.fixture
def tiny_rings(monkeypatch):
    """So that a handful of runs need several."""
    monkeypatch.setattr(nearest, "FIRST_SIZE", 1)
    monkeypatch.setattr(nearest, "NEARBY", 2)
    monkeypatch.setattr(nearest, "_SIZE_GROWTH", 2)


@pytest.fixture
def blank_url(sharek_new_database, sharek_server_url):
    """Dropped straight after, or autovacuum would keep visiting hundreds of them."""
    yield (url := sharek_new_database())
    with psycopg.connect(sharek_server_url, autocommit=True) as db:
        db.execute(sql.SQL("DROP DATABASE IF EXISTS {} WITH (FORCE)").format(sql.Identifier(urlsplit(url).path[1:])))


@pytest.fixture
def blank(blank_url):
    """A service on a database of its own, with no network yet."""
    with Sharek.connect(blank_url) as own:
        yield own


@pytest.fixture
def cli(sharek_url, tmp_path):
    """Runs a command on the town's database, or on `url`. Anything but a clean exit fails the test."""
    runner = CliRunner()
    runner.mix_stderr = False  # For click 8.1. Later ones always keep the two streams apart.

    def run(*arguments, url=sharek_url, status=0):
        environment = {"SHAREK_DATABASE_URL": url, "SHAREK_HOME": str(tmp_path / "home")}
        result = runner.invoke(root, [str(word) for word in arguments], env=environment, catch_exceptions=False)
        assert result.exit_code == status, result.stdout + result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def binaries():
    try:
        return find_binaries()
    except SetupError:
        pytest.skip("needs PostgreSQL's programs on this machine")


@pytest.fixture(scope="module")
def own_server(binaries):
    """A server that a module may kill, copy and reconfigure."""
    with throwaway_server() as server:
        yield server


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real road networks in ../shared/data")
    return folder
