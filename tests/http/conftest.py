import pytest

from sharek.keys import Keys
from tests.support.http import serving


@pytest.fixture(scope="module")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("http") / "server.log"


@pytest.fixture(scope="module")
def _client(sharek_url, server_log):
    with serving(sharek_url, "none yet", server_log) as (client, _):
        yield client


@pytest.fixture
def key(service):
    return Keys(service._database).create("tests")


@pytest.fixture
def api(_client, key):
    """A client of a real server on the town."""
    _client.headers["Authorization"] = f"Bearer {key}"
    return _client
