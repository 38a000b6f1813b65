"""What the routes under /v1 have in common."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import ValidationError
from starlette.responses import JSONResponse

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.output import plain
from sharek.http.fields import PageSize
from sharek.http.plans import PlanBody
from sharek.http.problems import documented, invalid_fields

After = Annotated[str, Query(description="The last id of the page before.", examples=["d1"])]
Limit = Annotated[PageSize, Query()]


def v1_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], responses=documented(400, 401, 403, 404, 408, 409, 413, 422, 503))


def plans_or_faults(kind: type, body: type[PlanBody], rows: Iterable[object]) -> Iterator[Any]:
    """A batch takes an error in place of a row that could not be read."""
    for row in rows:
        try:
            yield kind(**body.model_validate(row).plan())
        except ValidationError as error:
            yield InvalidInputError(invalid_fields(error.errors()))
        except InvalidInputError as error:
            yield error


def under_path_id(plan: dict[str, Any], name: str, id_: str) -> dict[str, Any]:
    """The body of a PUT may have the path's id too, but no other."""
    if plan.get(name) is not None and checks.identifier(plan[name], name) != id_:
        raise InvalidInputError(f"{name} is {checks.shown(plan[name])}, but the path names {checks.shown(id_)}.")
    return plan | {name: id_}


def answer(value: Any, status: int = 200) -> JSONResponse:
    return JSONResponse(plain(value), status)


def driver_named(row: Any) -> str | None:
    """The driver whom a malformed row of a batch names, if it names one at all."""
    named = row.get("driver_id") if isinstance(row, dict) else None
    return str(named).encode(errors="replace").decode() if type(named) in (str, int) else None
