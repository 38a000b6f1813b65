"""For tests of upgrades. Their module's `filled` says which release makes the database, and how."""

import json
from urllib.parse import urlsplit

import pytest

from sharek import Sharek, migrate
from sharek.testing.scratch import ScratchDatabases
from tests.support.released import Release
from tests.support.schemas import as_role, execute


@pytest.fixture(scope="module")
def databases(own_server):
    execute(own_server.url, "CREATE ROLE owner; CREATE ROLE service; CREATE ROLE analyst")
    with ScratchDatabases(own_server.url) as scratch:
        yield scratch


@pytest.fixture(scope="module")
def fill(databases, tmp_path_factory):
    """Has a release run a script on a new database. Returns what the script saw, and the database's name."""

    def by_release(schema, script, grants):
        release, url = Release(tmp_path_factory.mktemp("release"), schema), databases.create(migrated=False)
        execute(url, "CREATE EXTENSION pgrouting CASCADE; CREATE SCHEMA sharek AUTHORIZATION owner")
        seen = json.loads(release.run(script.__file__, as_role(url, "owner")))
        execute(as_role(url, "owner"), grants)
        assert execute(url, "TABLE sharek.schema_version") == [(schema,)]
        return seen | {"name": urlsplit(url).path[1:]}

    return by_release


@pytest.fixture
def old(databases, filled):
    return databases.copy(filled["name"])


@pytest.fixture
def upgraded(old):
    migrate(as_role(old, "owner"))
    with Sharek.connect(as_role(old, "service")) as service:
        yield service
