"""Errors as RFC 9457 problem details, each with a stable `code`."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from sharek import checks, errors

MEDIA_TYPE = "application/problem+json"
_STATUSES = {
    errors.InvalidInputError: 422,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.SetupError: 503,
    errors.UnavailableError: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class Problem(BaseModel):
    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Unprocessable Content"])
    status: int = Field(examples=[422])
    code: str = Field(description="Never changes, so programs can act on it.", examples=["off_road"])
    detail: str = Field(examples=["origin is 5,120 km from the nearest road; the limit is 500 m."])
    reason: str | None = Field(None, description="Why an offer no longer holds.", examples=["driver_taken"])


class ProblemResponse(JSONResponse):
    media_type = MEDIA_TYPE

    def __init__(
        self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **more: str
    ) -> None:
        self.code = code
        body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "code": code}
        detail = detail.encode(errors="replace").decode()
        super().__init__(body | {"detail": detail} | more, status, {**_HEADERS.get(status, {}), **(headers or {})})


def problem_for(error: Exception) -> ProblemResponse:
    if isinstance(error, RequestValidationError):
        return ProblemResponse(422, errors.InvalidInputError.code, invalid_fields(error.errors()))
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        return ProblemResponse(error.status_code, code, f"{error.detail}.", error.headers)
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), None)
    if status and isinstance(error, errors.SharekError):
        more = {"reason": error.reason} if isinstance(error, errors.OfferUnavailableError) else {}
        return ProblemResponse(status, error.code, str(error), None, **more)
    logging.getLogger("sharek").error("A request failed.", exc_info=error)
    return ProblemResponse(500, "error", "The service failed. Its log says why.")


def invalid_fields(faults: Sequence[Mapping[str, Any]]) -> str:
    def described(fault: Mapping[str, Any]) -> str:
        if fault["type"] == "json_invalid":
            return f"The body is not JSON, at character {fault['loc'][-1]}."
        if fault["loc"] == ("body",):
            return "The body must be a JSON object, sent with Content-Type: application/json."
        place = ".".join(str(part) for part in fault["loc"] if part != "body")
        return f"{checks.shown(place)}: {fault['msg'].removeprefix('Value error, ').removesuffix('.')}."

    return " ".join(map(described, faults[:5]))


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}
