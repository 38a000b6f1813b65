"""The database's clock, for tests that cannot wait for it."""

from datetime import UTC, datetime, timedelta

import psycopg
from psycopg import sql

from sharek import checks
from sharek.db.resources import queries


class Clock:
    """SHAREK's idea of now, on every connection to one scratch database. Once set, it stands still."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._stopped_at: datetime | None = None
        with psycopg.connect(url) as connection:
            ((self._original,),) = connection.execute(queries()["clock"]).fetchall()

    @property
    def now(self) -> datetime:
        return self._stopped_at or datetime.now(UTC)

    def set(self, moment: datetime) -> None:
        self._stopped_at = checks.moment(moment, "The clock's time")
        self._run(sql.SQL(queries()["stop_clock"].decode()).format(moment=self._stopped_at))

    def advance(self, span: timedelta) -> None:
        self.set(self.now + span)

    def reset(self) -> None:
        """Let it follow the real time again."""
        self._stopped_at = None
        self._run(sql.SQL(self._original))

    def _run(self, statement: sql.SQL | sql.Composed) -> None:
        with psycopg.connect(self._url) as connection:
            connection.execute(statement)
