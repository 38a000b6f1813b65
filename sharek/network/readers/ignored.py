"""Warnings about a table's columns that are not read, but look as if they mattered."""

import re
from collections.abc import Iterator
from itertools import product

from psycopg import sql

from sharek.db.resources import queries
from sharek.db.session import Session
from sharek.network.readers import oneway
from sharek.network.readers.layout import Layout

_SPEED = r"(speed|kph|kmh|km_h|mph)"
_REVERSE = r"(rev|back|bwd)"
# By role: what such a column is called, and what follows when there is none.
_LOOKALIKES = {
    "oneway": (
        r"one_?way|^(dir|direction|flow)$|(travel|traffic|flow)_?dir|dir(ection)?_?(of_)?trav",
        "it closes no direction",
    ),
    "cost": (r"^cost$", "it closes no road"),
    "reverse_cost": (rf"^r_?cost|{_REVERSE}.*cost|cost.*{_REVERSE}", "it closes no direction"),
    "speed": (_SPEED, "every road gets the default speed"),
    "reverse_speed": (rf"{_REVERSE}.*{_SPEED}|{_SPEED}.*{_REVERSE}", "a road has one speed both ways"),
    "no_stopping": (r"no_?stop|^(is_)?(tunnel|motorroad)$", "riders are picked up on every road"),
}
_NOT_FOR_CARS = {
    "highway|fclass": ("footway", "path", "steps", "cycleway", "bridleway", "pedestrian"),
    "access|vehicle|motor_vehicle|motorcar": ("no", "private"),
}


def advice(role: str, column: str) -> str:
    return f"To use it, give --{role.replace('_', '-')}-column {column} (in Python, TableColumns({role}={column!r}))."


def ignored_columns(session: Session, layout: Layout, *, needs_speeds: bool) -> Iterator[str]:
    """One warning at most for each role that no column fills, and one for each column that bars cars."""
    table, chosen = layout.table, layout.columns
    lacks_directions = not (chosen.oneway or chosen.reverse_cost)
    is_lacking = {
        "oneway": lacks_directions,
        "cost": not chosen.cost,
        "reverse_cost": lacks_directions,
        "speed": needs_speeds and not chosen.speed,
        "reverse_speed": needs_speeds and chosen.speed and not chosen.reverse_speed,
        "no_stopping": not chosen.no_stopping,
    }
    unused = [column for column in table.kinds if column not in vars(chosen).values()]
    for role, (pattern, outcome) in _LOOKALIKES.items():
        alike = (column for column in unused if is_lacking[role] and re.search(pattern, column.lower()))
        if column := next(
            (column for column in alike if _has(session, layout, "has_other_values", column, oneway.NO)), None
        ):
            cast = " It must be numeric, so cast it in a view." * ("cost" in role and table.kinds[column] != "numeric")
            yield f"{table.name}: the column {column!r} is ignored, so {outcome}. {advice(role, column)}{cast}"
    for column, (pattern, values) in product(unused, _NOT_FOR_CARS.items()):
        if re.fullmatch(pattern, column.lower()) and _has(session, layout, "has_values", column, values):
            yield (
                f"{table.name}: the column {column!r} is ignored, though it marks rows that are not for cars "
                f"({', '.join(values)}). To leave them out, adopt a view without them."
            )


def _has(session: Session, layout: Layout, query: str, column: str, values: tuple[str, ...]) -> bool:
    statement = sql.SQL(queries()[query].decode()).format(
        column=sql.Identifier(column), table=layout.table.identifier, values=sql.Literal(list(values))
    )
    return bool(session.execute(statement)[0][0])
