"""What a database holds, in forms that can be compared, and short ways to reach it."""

import re
import shutil
from copy import deepcopy

import psycopg
from psycopg import sql

from sharek import Point
from sharek.matching.rough import rough
from sharek.server.binaries import find_binaries
from tests.support.programs import run


def dump_of(url, *options):
    """Without psql's own commands, which hold a random key."""
    return re.sub(r"(?m)^\\.*\n", "", run(shutil.which("pg_dump") or find_binaries() / "pg_dump", *options, url))


def schema_of(url):
    return dump_of(url, "--schema-only", "--schema=sharek", "--no-owner", "--no-privileges")


def rows_of(url, columns=None):
    """The columns of each table and view, and its rows. Given `columns`, only those are read."""
    with psycopg.connect(url) as db:
        columns = columns or dict(
            db.execute(
                "SELECT table_name, array_agg(column_name::text ORDER BY ordinal_position) "
                "FROM information_schema.columns WHERE table_schema = 'sharek' "
                "AND table_name NOT IN ('schema_version', '_live_booking') GROUP BY 1"
            )
        )
        query = sql.SQL("SELECT ROW({})::text FROM sharek.{} ORDER BY 1")
        return columns, {
            name: db.execute(
                query.format(sql.SQL(", ").join(map(sql.Identifier, own)), sql.Identifier(name))
            ).fetchall()
            for name, own in columns.items()
        }


def as_role(url, role):
    return f"{url}&options=-crole%3D{role}"


def execute(url, statements):
    with psycopg.connect(url, autocommit=True) as db:
        cursor = db.execute(statements)
        return cursor.description and cursor.fetchall()


def within_old(new, old):
    """`new`, less the fields that `old` lacks."""
    if isinstance(old, dict):
        return {name: within_old(new[name], value) for name, value in old.items()}
    return [within_old(*pair) for pair in zip(new, old, strict=True)] if isinstance(old, list) else new


def as_upgraded(answers):
    """What an earlier release saw, with other people's places rounded."""
    answers = deepcopy(answers)
    for offer in (offer for offers in answers["offers"] for offer in offers):
        offer |= {name: [*rough(Point(*offer[name]))] for name in ("driver_location", "driver_destination")}
        for stop in offer.get("stops", ()):
            if stop["booking_id"] or stop["kind"] in ("start", "destination"):
                stop |= {"location": [*rough(Point(*stop["location"]))], "booking_id": None}
    return answers
