from urllib.parse import urlsplit

import pytest

from sharek.testing.scratch import ScratchDatabases


@pytest.fixture(scope="module")
def copy_of(sharek_server_url):
    """Copies the database at a URL, which is far quicker than importing its city again."""
    with ScratchDatabases(sharek_server_url) as databases:
        yield lambda url: databases.copy(urlsplit(url).path[1:])
