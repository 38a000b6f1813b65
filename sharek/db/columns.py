"""The model's values as JSON that `jsonb_populate_record` reads into a table's row."""

from dataclasses import fields
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from sharek.model import Point


def columns_of(value: Any) -> dict[str, object]:
    """Columns have the names of the model's fields. A table takes those that it has."""
    return {field.name: as_column(getattr(value, field.name)) for field in fields(value)}


def as_column(value: object) -> object:
    match value:
        case str() | int() | float():
            return value
        case Point():
            return f"SRID=4326;POINT({value.lon} {value.lat})"
        case timedelta():
            return f"{value.total_seconds():.6f} s"
        case datetime():
            return str(value.astimezone(UTC))
        case date() | Decimal() | UUID():
            return str(value)
    return None
