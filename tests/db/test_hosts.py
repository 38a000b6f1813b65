"""What real hosts do to a worker: forks, signals, strict roles, forgetful networks and poor disks."""

import asyncio
import itertools
import socket
import sys
from contextlib import ExitStack, suppress
from datetime import timedelta

import psycopg
import pytest
from click.testing import CliRunner
from sqlalchemy.ext.asyncio import create_async_engine

from sharek import InvalidInputError, Registration, Sharek, TimedOutError, migrate
from sharek.cli import cli as root
from sharek.db import pools, watchdog
from sharek.db.url import connection_options
from sharek.testing import Town
from sharek.testing.scratch import reset
from tests.support import commute, standing
from tests.support.docs import blocks
from tests.support.networks import grid, load
from tests.support.programs import environment, run
from tests.support.rides import ask, offered
from tests.support.schemas import as_role, execute, rows_of

pytestmark = pytest.mark.slow

at = Town().at
FORKING = """
import asyncio, os, signal, sys, time
from sharek import AsyncSharek, Sharek
from sharek.matching.labels import keeper

def in_child(work):
    if not (child := os.fork()):
        signal.alarm(90)
        os._exit(0 if work() else 1)
    assert os.waitpid(child, 0)[1] == 0
"""


def forking(url, home, script):
    run(sys.executable, "-W", "ignore", "-c", FORKING + script, url, env=environment(SHAREK_HOME=home), timeout=200)


def test_an_async_service_works_on_both_sides_of_a_fork(service, sharek_url, tmp_path):
    script = """
service = AsyncSharek(sys.argv[1])
work = lambda: asyncio.run(asyncio.wait_for(service.settings.get(), 10))
work(), time.sleep(0.1), in_child(work), work()
"""
    forking(sharek_url, tmp_path, script)


def test_a_child_that_was_forked_in_c_opens_its_own_connections(service, sharek_url, tmp_path):
    script = """
import ctypes
os.fork, service = ctypes.PyDLL(None).fork, Sharek.connect(sys.argv[1])
def backend():
    with service._database.transaction() as session:
        return session.connection.info.backend_pid
parents = backend()
in_child(lambda: backend() != parents)
assert backend() == parents
"""
    forking(sharek_url, tmp_path, script)


def test_a_child_that_was_forked_while_numba_loaded_gets_its_labels(service, sharek_url, tmp_path):
    script = """
own = Sharek(sys.argv[1], distances="memory")._keeper
own.labels_for(None)
while "numba.core" not in sys.modules:
    time.sleep(0.001)
in_child(lambda: own.wait(20))
assert own.wait()
"""
    forking(sharek_url, tmp_path, script)


def test_a_child_builds_the_labels_that_its_dead_parent_had_begun(service, sharek_url, tmp_path):
    script = """
export, begun = keeper.write_labels, []
keeper.write_labels = lambda *_: begun.append(1) or time.sleep(60)
own = Sharek(sys.argv[1], distances="memory")._keeper
own.labels_for(None)
while not begun:
    time.sleep(0.01)
if os.fork():
    os._exit(0)
keeper.write_labels = export
print(own.wait(30) is not None, flush=True)
os._exit(0)
"""
    env = environment(SHAREK_HOME=tmp_path)
    assert run(sys.executable, "-W", "ignore", "-c", FORKING + script, sharek_url, env=env, timeout=200) == "True\n"


class SoftLimitError(Exception):
    pass


def interrupted(call, step):
    """Raises where a signal's handler can: as a function begins, or one in C returns. False if the call ends first."""
    steps = itertools.count()

    def handler(frame, event, _):
        if event in ("call", "c_return") and next(steps) == step:
            raise SoftLimitError

    with suppress(SoftLimitError):
        sys.setprofile(handler)
        try:
            call()
        finally:
            sys.setprofile(None)
    return next(steps) > step


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning")
def test_no_connection_is_lost_wherever_a_signals_handler_raises(service, sharek_url):
    with Sharek.connect(sharek_url, pool_size=1, timeout=timedelta(seconds=2)) as own:
        for step in itertools.count():
            assert own.drivers.list() == []
            assert not watchdog._WATCHDOG._watches
            if not interrupted(own.drivers.list, step):
                break
    assert step > 100


def backends(service, count):
    with ExitStack() as stack:
        sessions = [stack.enter_context(service._database.transaction()) for _ in range(count)]
        return {session.connection.info.backend_pid for session in sessions}


def test_a_connection_that_was_idle_for_long_is_not_used_again(service, monkeypatch):
    first = backends(service, 3)
    assert backends(service, 3) == first
    monkeypatch.setattr(pools, "_LONGEST_IDLE_S", 0, raising=False)
    assert backends(service, 3).isdisjoint(first)


def test_when_one_connection_has_gone_mute_the_other_idle_ones_are_not_tried(service, sharek_url):
    with Sharek.connect(sharek_url, timeout=timedelta(seconds=1)) as hasty:
        first = backends(hasty, 3)
        with pytest.raises(TimedOutError, match="did not answer"), hasty._database.transaction() as session:
            session.script(b"SET LOCAL statement_timeout = 0; SELECT pg_sleep(3)")
        assert backends(hasty, 3).isdisjoint(first)


@pytest.mark.skipif(not hasattr(socket, "TCP_KEEPIDLE"), reason="needs Linux")
@pytest.mark.parametrize(("query", "idle_s"), [("", 30), ("?keepalives_idle=7", 7)])
def test_a_tcp_connection_is_kept_alive_unless_the_url_says_how(query, idle_s):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        options = connection_options(f"postgresql://127.0.0.1:{listener.getsockname()[1]}/x{query}", 5)
        begun = psycopg.pq.PGconn.connect_start(psycopg.conninfo.make_conninfo(**options).encode())
        with socket.socket(fileno=socket.dup(begun.socket)) as end:
            assert end.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == idle_s


def test_a_vacuum_that_the_roles_timeout_stops_fails_no_call(blank_url, caplog):
    slow = "-cstatement_timeout%3D150%20-cvacuum_cost_delay%3D100%20-cvacuum_cost_limit%3D1"
    with Sharek.connect(f"{blank_url}&options={slow}") as strict:
        load(strict, grid(11, at), 36)
        assert strict.drivers.register_many(Registration(at(1, 1), at(2, 2)) for _ in range(1000)).written == 1000
    assert "statement timeout" in caplog.text


def test_upkeep_in_passing_that_fails_fails_no_call(service, sharek_url, caplog):
    with psycopg.connect(sharek_url) as holder, Sharek.connect(sharek_url, timeout=timedelta(seconds=1)) as own:
        holder.execute("LOCK TABLE sharek._standing")
        assert own.drivers.register(at(1, 1), at(2, 2), driver_id="d").id == "d"
    assert "Upkeep" in caplog.text


def test_an_async_engine_is_refused_in_either_form(service, sharek_url):
    engine = create_async_engine(sharek_url.replace("postgresql:", "postgresql+psycopg:"))
    for source, attempt in itertools.product((engine, engine.sync_engine), (Sharek.connect, migrate)):
        with pytest.raises(InvalidInputError, match=r"asyncio.*URL"):
            attempt(source)

    async def join_its_inside():
        async with engine.connect() as connection:
            with pytest.raises(InvalidInputError, match="Use AsyncSharek"):
                service.within(connection.sync_connection).drivers.list()
        await engine.dispose()

    asyncio.run(join_its_inside())


def test_labels_in_memory_need_no_right_to_the_control_file(blank, blank_url, connect_memory):
    load(blank, grid(11, at), 36)
    blank.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    execute(blank_url, "REVOKE EXECUTE ON FUNCTION pg_control_system FROM PUBLIC")
    with connect_memory(as_role(blank_url, "pg_read_all_data"), log=False) as reader:
        assert offered(ask(reader, at(2, 5), at(5, 5))) == [("d", 100, 5)]


@pytest.fixture
def homeless(monkeypatch, tmp_path):
    """As in a container that runs under a user id of no account."""
    for name in ("HOME", "SHAREK_HOME", "SHAREK_DATABASE_URL", "XDG_CACHE_HOME", "XDG_DATA_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)


def test_without_a_home_folder_the_database_measures(service, sharek_url, homeless, caplog, tmp_path):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    with Sharek.connect(sharek_url, distances="memory") as own:
        assert offered(ask(own, at(2, 5), at(5, 5))) == [("d", 100, 5)]
    assert ("Set SHAREK_HOME" in caplog.text, "Traceback" in caplog.text, [*tmp_path.iterdir()]) == (True, False, [])


def test_without_a_home_folder_the_command_line_says_what_to_set(homeless):

    assert "SHAREK_HOME" in CliRunner().invoke(root, ["db", "start"], catch_exceptions=False).output
    assert "No database was given" in CliRunner().invoke(root, ["trips", "list"], catch_exceptions=False).output


@pytest.mark.parametrize(("is_writable", "hits"), [(True, "0\n1\n"), (False, "0\n0\n")])
def test_kernels_are_cached_where_a_folder_can_be_written(tmp_path, is_writable, hits):
    (tmp_path / "own.py").write_text("from sharek.compiler import kernel\n@kernel\ndef double(n):\n    return 2 * n")
    for name in () if is_writable else ("__pycache__", "cache"):
        (tmp_path / name).write_text("a file in the way, which stops root too")
    script = "from own import double; assert double(2) == 4; print(len(double.stats.cache_hits))"
    env = environment(XDG_CACHE_HOME=tmp_path / "cache", NUMBA_CACHE_DIR="")
    assert "".join(run(sys.executable, "-c", script, env=env, cwd=tmp_path) for _ in range(2)) == hits


def test_the_manuals_restore_of_data_alone_brings_everything_back(sharek_new_database, binaries, tmp_path):
    old, new = sharek_new_database(), sharek_new_database(migrated=False)
    with Sharek.connect(old) as service:
        reset(service)
        service.settings.update(horizon=7)
        commute.plan(service)
        standing.post(service)
        service.requests.book("q", "t")
        service.maintain()
        events = service.events.read()
    env = environment(OLD_URL=old, NEW_URL=new)
    env["PATH"] += f":{binaries}"  # Last, since a newer server's own pg_dump may be there.
    run("bash", "-e", "-c", *blocks("docs/production.md", "sh restore"), env=env, cwd=tmp_path)
    assert rows_of(new) == rows_of(old)
    with Sharek.connect(new) as service:
        service.requests.cancel("q")
        assert [event.kind for event in service.events.read(after=events[-1].position)] == ["cancelled"] * 5
