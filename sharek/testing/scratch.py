"""Scratch databases. The database that the server's URL names is connected to, and never changed."""

import secrets
from itertools import product
from typing import Self
from urllib.parse import quote, urlencode

import numpy as np
import psycopg
from psycopg import sql

from sharek.db.failures import translate
from sharek.db.migrate import migrate
from sharek.db.resources import queries
from sharek.db.url import connection_options
from sharek.errors import SetupError
from sharek.network.roads import Roads
from sharek.network.store import replace_network
from sharek.progress import quietly
from sharek.service import Sharek
from sharek.testing.town import Town

_TOWN = "the test town"


class ScratchDatabases:
    def __init__(self, server_url: str) -> None:
        self._options = connection_options(server_url, 30)
        self._names: list[str] = []
        self._template: str | None = None

    def create(self, *, migrated: bool = True) -> str:
        if migrated and self._template is None:
            template = self._create("template0")
            migrate(self._url(template))
            self._template = template
        return self.copy(self._template if migrated and self._template else "template0")

    def copy(self, name: str) -> str:
        """The URL of a copy of a database that nobody is connected to."""
        return self._url(self._create(name))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for name in self._names:
            self._run("drop_database", name=name)

    def _create(self, template: str) -> str:
        name = f"sharek_test_{secrets.token_hex(6)}"
        self._run("create_database", name=name, template=template)
        self._names.append(name)
        return name

    def _run(self, query: str, **names: str) -> None:
        identifiers = {key: sql.Identifier(name) for key, name in names.items()}
        try:
            with psycopg.connect(**self._options, autocommit=True) as connection:
                connection.execute(sql.SQL(queries()[query].decode()).format(**identifiers))
        except psycopg.errors.InsufficientPrivilege:
            raise SetupError("The tests make scratch databases, so their role needs CREATEDB.") from None
        except psycopg.Error as error:
            raise translate(error) from None

    def _url(self, name: str) -> str:
        """In a form that both libpq and SQLAlchemy read."""
        others = {key: value for key, value in self._options.items() if key != "dbname"}
        return f"postgresql:///{name}?{urlencode(others, quote_via=quote, safe='/')}"


def reset(service: Sharek) -> None:
    """Empty the fleet and the log, restore the settings, and load the town unless it is there."""
    with service._database.transaction() as session:
        for query in ("forget_activity", "forget_settings", "default_settings"):
            session.rows(query)
        has_town = session.value("network_source") == _TOWN
    if not has_town:
        replace_network(service._database, _town_roads(), Town.speed_kmh, quietly)


def _town_roads() -> Roads:
    streets = range(Town.size_km + 1)
    corners = np.array([Town().at(east, north) for east, north in product(streets, streets)])
    number = np.arange(len(corners)).reshape(len(streets), -1)
    source = np.concatenate((number[:-1].ravel(), number[:, :-1].ravel()))
    return Roads.straight(_TOWN, corners, source, np.concatenate((number[1:].ravel(), number[:, 1:].ravel())))
