"""What users may rely on is pinned in public_names.txt. Once released, a line there may be added but not lost.

`python -m tests.test_public_names` writes the file anew.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import click
import psycopg

import sharek
import sharek.tables
import sharek.testing
from sharek.cli import cli
from sharek.http.app import create_app
from sharek.http.server import AppConfig
from sharek.testing.servers import throwaway_server

PINNED = Path(__file__).with_name("public_names.txt")


def methods(name, thing):
    for member, value in inspect.getmembers(thing, inspect.isroutine):
        if (member == "__init__" and name == "sharek.Sharek") or not member.startswith("_"):
            parameters = inspect.signature(value).parameters.values()
            bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])
            yield re.sub(r" at 0x\w+", "", f"{name}.{member}{bare}")


def python_names(url):
    for module in (sharek, sharek.tables, sharek.testing):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            yield " ".join([full, *fields, *([thing.code] if name.endswith("Error") else [])])
    yield from methods("sharek.Sharek", sharek.Sharek)
    for part in ("drivers", "bookings", "network", "settings", "log"):
        yield from methods(f"sharek.Sharek.{part}", type(getattr(sharek.Sharek(url), part)))
    yield from (f"fixture {name}" for name in vars(sharek.testing) if name.startswith("sharek_"))


def commands(name, command):
    yield " ".join([name, *(word for option in command.params for word in option.opts + option.secondary_opts)])
    if isinstance(command, click.Group):
        for own, child in command.commands.items():
            yield from commands(f"{name} {own}", child)


def routes(url):
    schema = create_app(AppConfig(url)).openapi()
    yield from (f"{method.upper()} {path}" for path, item in schema["paths"].items() for method in item)
    yield from (
        f"json {name} {' '.join(shape['properties'])}" for name, shape in schema["components"]["schemas"].items()
    )


def sql_names(url):
    query = r"""
        SELECT 'sql ' || relname || ' ' || string_agg(attname, ' ' ORDER BY attnum)
        FROM pg_class AS c JOIN pg_attribute ON attrelid = c.oid
        WHERE relnamespace = 'sharek'::regnamespace AND relkind IN ('r', 'v') AND relname !~ '^(_|driver$)'
          AND col_description(c.oid, attnum) !~ '^Internal' GROUP BY relname
        UNION ALL SELECT 'sql ' || proname || '(' || array_to_string(proargnames, ' ') || ')' FROM pg_proc
        WHERE pronamespace = 'sharek'::regnamespace AND proname !~ '^_'"""
    with psycopg.connect(url) as db:
        return [row[0] for row in db.execute(query)]


def public_names(url):
    return sorted([*python_names(url), *commands("$ sharek", cli), *routes(url), *sql_names(url)])


def test_the_public_names_are_those_pinned(sharek_url):
    assert public_names(sharek_url) == PINNED.read_text().splitlines()


if __name__ == "__main__":
    with throwaway_server() as server:
        sharek.migrate(server.url)
        PINNED.write_text("\n".join(public_names(server.url)) + "\n")
