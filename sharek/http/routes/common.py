"""What the routes under /v1 have in common."""

from typing import Any

from fastapi import APIRouter
from starlette.responses import JSONResponse

from sharek.files.output import plain
from sharek.http.problems import documented


def v1_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], responses=documented(400, 401, 403, 404, 408, 409, 413, 422, 503))


def answer(value: Any, status: int = 200) -> JSONResponse:
    return JSONResponse(plain(value), status)
