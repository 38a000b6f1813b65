"""The shapes of the answers, for OpenAPI. They follow from the model's values, as `plain` writes those."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import shapely
from pydantic import BaseModel, Field, create_model

from sharek import model
from sharek.files.output import JSON_ADDS, json_keys
from sharek.http.examples import EXAMPLES, LINE

_Geometry = Annotated[dict[str, Any], Field(examples=[LINE])]
_FATES = "Each driver's id, rough longitude and latitude, and fate: " + ", ".join(get_args(model.Fate))


@cache
def shape(hint: Any) -> Any:
    """The type of what `plain` makes of a value of this type."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return reduce(or_, map(shape, parts))
    if origin in (tuple, list):
        return list[shape(parts[0])]  # type: ignore[misc]
    if origin is dict:
        return dict[str, shape(parts[1])]  # type: ignore[misc]
    if hasattr(hint, "__dataclass_fields__") or hint is model.Point:
        return _model_of(hint)
    return {timedelta: float, Decimal: float, shapely.LineString: _Geometry}.get(hint, hint)


def _model_of(kind: Any) -> type[BaseModel]:
    hints = get_type_hints(kind, localns={"shapely": shapely}) | JSON_ADDS.get(kind, {})
    keys = {name: name for name in hints} if kind is model.Point else json_keys(kind)
    if issubclass(kind, model.BatchResult):  # Only a file has a summary.
        keys = {name: key for name, key in keys.items() if name != "summary"}
    fields: Any = {key: (shape(hints[name]), Field(examples=EXAMPLES.get(key))) for name, key in keys.items()}
    if kind is model.Match:
        fields["explanation"] = shape(hints["explanation"]), None
    if kind is model.Explanation:
        fields["drivers"] = list[list[str | float]], Field(description=_FATES)
    return create_model(kind.__name__, __doc__=kind.__doc__, **fields)


class Departure(BaseModel):
    trip_id: str = Field(examples=EXAMPLES["trip_id"])
    run_date: date
    origin: shape(model.Point)  # type: ignore[valid-type]
    destination: shape(model.Point)  # type: ignore[valid-type]


class Departures(BaseModel):
    runs: list[Departure]
    next_at: datetime | None = Field(description="If there is no run, the first departure after that hour.")


class Feature(BaseModel):
    type: Literal["Feature"]
    geometry: _Geometry
    properties: dict[str, Any] = Field(examples=[{"leg": "pickup", "length_m": 1140}])


class FeatureCollection(BaseModel):
    type: Literal["FeatureCollection"]
    features: list[Feature]


class Health(BaseModel):
    status: Literal["ok"] = Field(examples=["ok"])
