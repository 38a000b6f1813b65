"""What all parts of a run share: the settings, a server, and the databases and files that are kept between runs."""

import json
import os
import pickle
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, TypeVar

import psycopg
from psycopg import sql
from psycopg.conninfo import make_conninfo

from sharek import Sharek, migrate
from sharek.model import Distances

SOURCES: tuple[Distances, ...] = "database", "memory"
_Kept = TypeVar("_Kept")
_STARTED = time.monotonic()


def say(step: str) -> None:
    print(f"[{time.monotonic() - _STARTED:6.0f} s] {step}", file=sys.stderr, flush=True)


def value(url: str, query: str) -> Any:
    with psycopg.connect(url) as db:
        return db.execute(query).fetchall()[0][0]


def stored_mb(url: str, tables: str = "%") -> float:
    """Of SHAREK's tables with such a name, with their indexes."""
    query = (
        "SELECT sum(pg_total_relation_size(oid)) FROM pg_class "
        "WHERE relnamespace = 'sharek'::regnamespace AND relkind = 'r' AND relname LIKE %s"
    )
    with psycopg.connect(url) as db:
        return round(float(db.execute(query, [tables]).fetchall()[0][0]) / 2**20, 2)


@dataclass
class Lab:
    """The command's options, and its server. `cleanup` ends with each part."""

    server: str
    is_local: bool
    prefix: str
    folder: Path
    cleanup: ExitStack
    quick: bool
    requests: int
    rounds: int
    log_rows: int
    release: str | None
    osrm: str | None
    osm: Path | None
    roster: Path | None
    again: tuple[str, ...]
    _seen: set[str] = field(default_factory=set)

    def connect(self, url: str, distances: Distances = "database", *, log: bool = False) -> Sharek:
        """With one connection. With `memory`, the labels are mapped before this returns."""
        service = Sharek.connect(url, log=log, timeout=timedelta(minutes=20), pool_size=1, distances=distances)
        self.cleanup.enter_context(service)
        if service._keeper and service._keeper.wait() is None:
            raise RuntimeError("The labels could not be mapped.")
        return service

    def kept_value(self, name: str, make: Callable[[], _Kept]) -> _Kept:
        path = self.folder / f"{name}.pickle"
        if self._is_unwanted(name) or not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(make()))
            draft.replace(path)
        kept: _Kept = pickle.loads(path.read_bytes())
        return kept

    def kept(
        self, name: str, fill: Callable[[str], object], template: Callable[[], str] | None = None, *, own: bool = True
    ) -> str:
        """The URL of a database that is filled only once. One that is this version's `own` gets today's functions."""
        full, draft = self.prefix + name, f"{self.prefix}{name}~"
        if name in self._seen:
            return self._url(full)
        with psycopg.connect(self.server, autocommit=True) as db:
            db.execute("SELECT pg_advisory_lock(hashtext(%s))", [full])
            if self._is_unwanted(name):
                self._drop(full)
            if not db.execute("SELECT FROM pg_database WHERE datname = %s", [full]).rowcount:
                self._create(draft, template() if template else None, own)
                say(f"Preparing {name}")
                started = time.perf_counter()
                with self.part():
                    fill(self._url(draft))
                note = {
                    "seconds": round(time.perf_counter() - started, 1),
                    "machine_load": round(os.getloadavg()[1], 1),
                }
                self._run("COMMENT ON DATABASE {} IS {}", draft, sql.Literal(json.dumps(note)))
                self._run("ALTER DATABASE {} RENAME TO {}", draft, sql.Identifier(full))
            elif own:
                migrate(self._url(full))
        return self._url(full)

    def url_of(self, name: str) -> str:
        """Of a kept database, as it is."""
        return self._url(self.prefix + name)

    def preparation(self, url: str) -> dict[str, float]:
        """How long a kept database took to fill, and how busy the machine was then."""
        note = "SELECT shobj_description(oid, 'pg_database')::json FROM pg_database WHERE datname = current_database()"
        return dict(value(url, note))

    def scratch(self, template: str | None = None) -> str:
        """A database for this part only: empty, or a copy of one that nobody is connected to."""
        name = f"{self.prefix}{secrets.token_hex(6)}"
        self._create(name, template, False)
        self.cleanup.callback(self._drop, name)
        return self._url(name)

    @contextmanager
    def part(self) -> Iterator[None]:
        """What is opened inside is closed at its end."""
        outer = self.cleanup
        try:
            with ExitStack() as self.cleanup:
                yield
        finally:
            self.cleanup = outer

    def drop_all(self) -> None:
        with psycopg.connect(self.server) as db:
            names = db.execute("SELECT datname FROM pg_database WHERE starts_with(datname, %s)", [self.prefix])
            for (name,) in names.fetchall():
                self._drop(name)

    def _is_unwanted(self, name: str) -> bool:
        is_new = name not in self._seen
        self._seen.add(name)
        return is_new and any(fnmatch(name, pattern) for pattern in self.again)

    def _create(self, name: str, template: str | None, is_migrated: bool) -> None:
        self._drop(name)
        original = value(template, "SELECT current_database()") if template else "template0"
        self._run("CREATE DATABASE {} TEMPLATE {} STRATEGY file_copy", name, sql.Identifier(original))
        if is_migrated:
            migrate(self._url(name))

    def _drop(self, name: str) -> None:
        self._run("DROP DATABASE IF EXISTS {} (FORCE)", name)  # A worker may still be connected.

    def _run(self, statement: str, name: str, *others: sql.Composable) -> None:
        with psycopg.connect(self.server, autocommit=True) as db:
            db.execute(sql.SQL(statement).format(sql.Identifier(name), *others))

    def _url(self, name: str) -> str:
        return make_conninfo(self.server, dbname=name)
