"""One worker's application."""

import json
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse
from starlette.routing import Route
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from sharek.aio import AsyncSharek
from sharek.errors import InvalidInputError
from sharek.http.backend import Backend
from sharek.http.guard import Guard
from sharek.http.problems import Problem, problem_for
from sharek.http.routes import bookings, drivers, events, health, map, matches, requests, shifts, traffic, trips, upkeep
from sharek.http.server import CONFIG_VARIABLE, AppConfig
from sharek.http.strict import operations_of, refuse_strays

_STATIC = Path(__file__).parent / "static"
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
}
_WAITING_REQUESTS = 100
_ROUTERS = [
    routes.router
    for routes in (matches, drivers, trips, requests, shifts, bookings, events, traffic, upkeep, map, health)
]


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The guard checks keys and answers with problems, so FastAPI does not know of either."""
        schema = super().openapi()
        schema["security"] = [{"key": []}]
        schema["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        schema["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        return schema


def _allowed_methods(path: str) -> str:
    """Starlette would name only those of the first route with this path. What no router has is a page or a file."""
    routes = (route for router in _ROUTERS for route in router.routes if isinstance(route, Route))
    methods = {method for route in routes if route.path_regex.match(path) for method in route.methods or ()} or {"GET"}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))


def create_app(config: AppConfig | None = None) -> FastAPI:
    config = config or AppConfig(*json.loads(os.environ[CONFIG_VARIABLE]))
    backend = Backend(AsyncSharek(config.url, **config.options()), is_logged=config.log)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with backend.service:
            yield

    async def refuse(request: Request, error: Exception) -> Response:
        problem = problem_for(error)
        if problem.status_code == 405:
            problem.headers["Allow"] = _allowed_methods(request.scope["path"])
        backend.metrics.errors.labels(problem.code).inc()
        return problem

    app = _Api(
        title="SHAREK",
        summary="Matches riders to drivers who are already going their way.",
        version=version("sharek"),
        lifespan=lifespan,
        docs_url=None,  # These two pages load their scripts from the internet.
        redoc_url=None,
        redirect_slashes=False,
        # Or OTEL_* variables would make it connect to more than the database.
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={RequestValidationError: refuse, HTTPException: refuse, InvalidInputError: refuse},
        dependencies=[Depends(refuse_strays)],
    )
    app.state.backend = backend
    most_at_once = config.pool_size + _WAITING_REQUESTS
    app.add_middleware(Guard, backend=backend, timeout_s=config.timeout_s, most_at_once=most_at_once)
    for router in _ROUTERS:
        app.include_router(router)
    app.state.operations = operations_of(app.openapi())

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html", headers=_PAGE_HEADERS)

    app.mount("/static", StaticFiles(directory=_STATIC), "static")
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR), "leaflet")
    return app
