"""What users may rely on is pinned in public_names.txt. Once released, a line there may be added but not lost.

`python -m tests.test_public_names` writes the file anew. The releases' own are read from the history.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import click
import psycopg
import pytest

import sharek
import sharek.tables
import sharek.testing
from sharek.cli import cli
from sharek.http.app import create_app
from sharek.http.server import AppConfig
from sharek.testing.servers import throwaway_server
from tests.support.released import COMMITS, from_history

PINNED = Path(__file__).with_name("public_names.txt")
# Each has its upgrade step in CHANGELOG.md.
CHANGED = {
    "sharek.Sharek.drivers.register: seats=3",
    "sharek.Sharek.drivers.register: max_detour_m=None",
    "sharek.Sharek.trips.plan: flex=datetime.timedelta(0)",
}
BUILT_BY_USERS = "Registration", "Report", "Request", "RequestPlan", "TableColumns", "TripPlan"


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
    for part in (name for name in vars(sharek.Sharek(url)) if not name.startswith("_")):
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


def parsed(line):
    """A line's subject; the parts whose order a program may rely on; and the others."""
    if call := re.fullmatch(r"(sharek\.\S+?)\((.*)\)", line):
        ordered, star, named = re.match(r"(.*?)(\*\w*, |(?=\*\*)|$)(.*)", call[2]).groups()
        parts = [[*filter(None, words.split(", "))] for words in (ordered + star.removeprefix("*, "), named)]
        return call[1], *parts
    words = re.split(r"[ ()]+", line.rstrip(")"))
    if words[0] == "$":  # A command's arguments count as its subject: their number and order are fixed.
        return " ".join(word for word in words if word[0] != "-"), [], [word for word in words if word[0] == "-"]
    size = 1 if line.startswith("sharek.") else 2
    subject, parts = " ".join(words[:size]), words[size:]
    return (subject, [], parts) if words[0] == "json" else (subject, parts, [])


def losses(old_lines, new_lines):
    new = {subject: parts for subject, *parts in map(parsed, new_lines)}
    for subject, ordered, named in map(parsed, old_lines):
        if subject not in new:
            yield subject
            continue
        now_ordered, now_named = new[subject]
        if is_keyword_only(subject):
            ordered, named, now_ordered, now_named = [], ordered, [], now_ordered
        yield from (f"{subject}: {part}" for part in named if part not in now_named + now_ordered)
        if now_ordered[: len(ordered)] != ordered:
            yield f"{subject}: {' '.join(ordered)}"


def is_keyword_only(subject):
    thing = getattr(sharek, subject.removeprefix("sharek."), None)
    return dataclasses.is_dataclass(thing) and any(field.kw_only for field in dataclasses.fields(thing))


@pytest.fixture(params=COMMITS)
def released_names(request):
    return from_history("show", f"{COMMITS[request.param]}:tests/public_names.txt").decode().splitlines()


def test_all_that_was_released_is_still_there(sharek_url, released_names):
    assert {*losses(released_names, public_names(sharek_url))} <= CHANGED


def test_nothing_new_must_be_given(sharek_url, released_names):
    released = {subject: a + b for subject, a, b in map(parsed, released_names)}
    required = {}
    for subject, ordered, named in map(parsed, python_names(sharek_url)):
        thing = getattr(sharek, subject.removeprefix("sharek."), None)
        if subject.removeprefix("sharek.") in BUILT_BY_USERS:
            required[subject] = [p.name for p in inspect.signature(thing).parameters.values() if p.default is p.empty]
        elif subject.startswith("sharek.Sharek."):
            required[subject] = [part for part in ordered + named if "=" not in part]
    for name, shape in create_app(AppConfig(sharek_url)).openapi()["components"]["schemas"].items():
        if name.endswith("Body"):
            required[f"json {name}"] = shape.get("required", [])
    assert len(required.keys() & released.keys()) > 30
    assert [(name, part) for name in released for part in required.get(name, []) if part not in released[name]] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("$ sharek db url --json", "$ sharek db url"),
        ("$ sharek route match_id", "$ sharek route match_id driver_id"),
        ("GET /v1/drivers", "PUT /v1/drivers"),
        ("json Point lon lat", "json Point lon"),
        ("sharek.Report driver_id location", "sharek.Report location driver_id"),
        ("sharek.Sharek.f(a, b)", "sharek.Sharek.f(a, *, b)"),
        ("sharek.Sharek.f(*, seats=3)", "sharek.Sharek.f(*, seats=4)"),
        ("sql fleet id seats", "sql fleet id"),
    ],
)
def test_a_loss_is_noticed(old, new):
    assert [*losses([old], [new])] != [*losses([old], [old])] == []


if __name__ == "__main__":
    with throwaway_server() as server:
        sharek.migrate(server.url)
        PINNED.write_text("\n".join(public_names(server.url)) + "\n")
