"""Between the model's values and rows. A column has the name of its field, so no query lists a value's fields."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar
from uuid import UUID

from psycopg import sql

from sharek.db.resources import queries
from sharek.model import Point
from sharek.model.declared import values_of

_Value = TypeVar("_Value")
_AS_THEY_ARE = {type(None), bool, int, float, str}
_MILLISECOND = timedelta(milliseconds=1)


def columns_of(values: Mapping[str, object], *, in_ms: bool = False) -> dict[str, Any]:
    """As JSON for `json_populate_record`, by which a table takes those that it has.

    A duration is an interval; or `in_ms`, whole milliseconds under a name that ends in `_ms`.
    """
    columns: dict[str, object] = {}
    for name, item in values.items():
        if type(item) in _AS_THEY_ARE:
            columns[name] = item
        elif in_ms and isinstance(item, timedelta):
            columns[f"{name}_ms"] = item // _MILLISECOND
        else:
            columns[name] = _as_column(item)
    return columns


def _as_column(value: object) -> object:
    if isinstance(value, Point):
        return f"SRID=4326;POINT({value.lon} {value.lat})"
    if isinstance(value, (tuple, list)):
        return [*map(_as_column, value)]
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, (date, Decimal, UUID)):
        return str(value)
    return None if value is ... else value


@cache
def with_fields(kind: Any, query: str) -> bytes:
    """A named query, with the columns of a kind of value in place of `{fields}`."""
    columns = (
        sql.SQL("{}::point" if field.type in (Point, Point | None) else "{}").format(sql.Identifier(field.name))
        for field in fields(kind)
    )
    return queries()[query].replace(b"{fields}", sql.SQL(", ").join(columns).as_bytes(None))


def value_in(row: Any, kind: type[_Value]) -> _Value:
    """From a row of such a query, which may have more columns."""
    items = values_of(row, kind).items()
    return kind(**{name: tuple(item) if isinstance(item, list) else item for name, item in items})
