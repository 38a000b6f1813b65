import psycopg
import pytest

from sharek import SetupError
from sharek.server.binaries import find_binaries
from sharek.server.private import PrivateServer
from tests.support.programs import SHAREK, environment, run


def test_the_private_server_starts_once_keeps_its_data_and_is_its_owners_alone(binaries, tmp_path):
    home = tmp_path / ("a long name, with spaces " * 6)
    env = environment(SHAREK_HOME=home)
    try:
        url = run(SHAREK, "db", "start", env=env)
        assert url == run(SHAREK, "db", "start", env=env) == run(SHAREK, "db", "url", env=env)
        with psycopg.connect(url.strip()) as db:
            assert db.execute("SHOW listen_addresses").fetchone() == ("",)
        assert {path.stat().st_mode & 0o077 for path in (home, PrivateServer(home).socket_folder())} == {0}
        run(SHAREK, "init", env=env)
        run(SHAREK, "config", "set", "currency", "EUR", env=env)
        run(SHAREK, "db", "stop", env=env)
        with pytest.raises(AssertionError, match="is not running"):
            run(SHAREK, "config", env=env)
        assert run(SHAREK, "db", "start", env=env) == url
        assert "EUR" in run(SHAREK, "config", env=env)
    finally:
        PrivateServer(home).stop()


def test_without_postgresql_the_error_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("SHAREK_PG_BIN", str(tmp_path))
    with pytest.raises(SetupError, match="apt-get install postgresql-15"):
        find_binaries()
