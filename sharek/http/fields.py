"""What a body's fields may hold. Those that the model declares get their JSON types here, by their checks."""

from collections.abc import Callable, Iterable
from dataclasses import MISSING
from datetime import timedelta
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    WithJsonSchema,
    WrapValidator,
    create_model,
    model_validator,
)

from sharek import checks, limits
from sharek.files.output import json_key
from sharek.http.dates import Day, LocalTime, Moment
from sharek.http.examples import EXAMPLES
from sharek.model import Point, Role
from sharek.model.declared import Declared

_Body = TypeVar("_Body", bound="Body")
_Row = TypeVar("_Row")

# The route validates each row, so that a bad one is refused alone. With SkipValidation, pydantic 2.7 loses their name.
Unread = Annotated[_Row, WrapValidator(lambda row, _: row)]
Rows = Annotated[list[Unread[_Row]], Field(max_length=limits.MAX_HTTP_BATCH)]
Id = Annotated[str, Field(min_length=1, max_length=limits.MAX_ID_CHARS)]
Flag = Annotated[bool, Field(strict=True)]
PageSize = Annotated[int, Field(ge=1, le=1000)]
Seats = Annotated[int, Field(strict=True, ge=0, le=limits.MAX_SEATS)]
_Price = Annotated[Decimal, WithJsonSchema({"type": "number", "minimum": 0, "maximum": int(limits.MAX_PRICE)})]
_Tag = Annotated[str, Field(min_length=1, max_length=limits.MAX_TAG_CHARS)]
_Weekday = Annotated[str, AfterValidator(checks.weekday)]
_MOST_KEYS = 64
Tags = Annotated[list[_Tag], Field(max_length=limits.MAX_TAGS)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")  # so that a misspelt limit is never ignored

    @model_validator(mode="before")
    @classmethod
    def _first_keys(cls, sent: object) -> object:
        """No body has so many fields, so some of these are refused. An error for each of the rest would take long."""
        return dict(islice(sent.items(), _MOST_KEYS)) if isinstance(sent, dict) and len(sent) > _MOST_KEYS else sent

    def arguments(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """These fields, or all, as the service takes them: with points, and with durations for seconds."""
        arguments = {}
        for name in type(self).model_fields if names is None else names:
            value = getattr(self, name)
            if name.endswith("_s") and value is not None:
                value = timedelta(seconds=value)
            arguments[name.removesuffix("_s")] = value.point() if isinstance(value, PointBody) else value
        return arguments


class PointBody(Body):
    # The service checks the range, and says whether longitude and latitude look swapped.
    lon: float = Field(strict=True, json_schema_extra={"minimum": -180, "maximum": 180}, examples=EXAMPLES["lon"])
    lat: float = Field(strict=True, json_schema_extra={"minimum": -90, "maximum": 90}, examples=EXAMPLES["lat"])

    def point(self) -> Point:
        return Point(self.lon, self.lat)


def _number(kind: type, least: float, most: float) -> Any:
    return Annotated[kind, Field(strict=True, ge=least, le=most)]


_JSON_TYPES: dict[object, Any] = {
    checks.point: PointBody,
    checks.identifier: Id,
    checks.note: Annotated[str, Field(min_length=1, max_length=limits.MAX_NOTE_CHARS)],
    checks.role: Role,
    checks.driver_ids: Annotated[list[Id], Field(max_length=limits.MAX_EXCLUDED)],
    checks.tags: Tags,
    checks.flag: Flag,
    checks.seats: Seats,
    checks.party_size: _number(int, 1, limits.MAX_SEATS),
    checks.detour_m: _number(float, 0, limits.MAX_DETOUR_M),
    checks.duration: _number(float, 0, limits.MAX_WAIT.total_seconds()),
    checks.flex: _number(float, 0, limits.MAX_DUE_AFTER.total_seconds()),  # The service knows the deadline.
    checks.price: _Price,
    checks.moment_ahead: Moment,
    checks.day: Day,
    checks.days: Annotated[list[Day], Field(max_length=limits.MAX_SKIPPED)],
    checks.weekdays: Annotated[list[_Weekday], Field(max_length=limits.MAX_WEEKDAYS)],
}


def _as_sent(default: object) -> object:
    return default.total_seconds() if isinstance(default, timedelta) else default


def with_fields(
    fields: Iterable[Declared], *, is_local: bool = False, are_changes: bool = False
) -> Callable[[type[_Body]], type[_Body]]:
    """Gives a body the model's fields that it does not declare itself.

    If it `is_local`, its times need no offset. If they `are_changes`, each may be left out or null.
    """

    def decorate(body: type[_Body]) -> type[_Body]:
        added: dict[str, Any] = {}
        for name, default, hint, check, meaning in fields:
            if (key := json_key(name, hint)) in body.model_fields:
                continue
            kind = LocalTime if is_local and check is checks.moment_ahead else _JSON_TYPES[check]
            about = Field(description=meaning or None, examples=EXAMPLES.get(key))
            if are_changes or default in (None, ...):
                added[key] = Annotated[kind | None, about], None
            else:
                added[key] = Annotated[kind, about], ... if default is MISSING else _as_sent(default)
        return create_model(body.__name__, __base__=body, __doc__=body.__doc__, **added)

    return decorate
