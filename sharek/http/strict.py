"""Refuses what a route would otherwise ignore or misread. A filter that was dropped would list everybody's rides."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from fastapi import Request

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.http.idempotency import content_of


def operations_of(schema: Mapping[str, Any]) -> dict[str, Any]:
    """What OpenAPI says of each route, by the route's name."""
    return {about["operationId"]: about for methods in schema["paths"].values() for about in methods.values()}


async def refuse_strays(request: Request) -> None:
    """The application's one dependency."""
    try:
        unquote(b"?".join((request.scope["raw_path"], request.scope["query_string"])).decode("ascii"), errors="strict")
    except UnicodeDecodeError:
        raise InvalidInputError("The path or the query is not percent-encoded UTF-8.") from None
    about = request.app.state.operations.get(request.scope["route"].name)
    if about is None:  # The map's page
        return
    known = {each["name"]: each["schema"] for each in about.get("parameters", ()) if each["in"] == "query"}
    for name in request.query_params:
        if name not in known:
            takes = f"only {', '.join(known)}" if known else "none"
            hint = " Send its fields in the body, as JSON." if "requestBody" in about else ""
            raise InvalidInputError(
                f"{checks.shown(name)} is not a query parameter of this route, which takes {takes}.{hint}"
            )
        if len(request.query_params.getlist(name)) > 1 and not _is_list(known[name]):
            raise InvalidInputError(f"The query parameter {name} may be given only once.")
    # Only the guard, which every route under /v1 passes, limits a body's size.
    if "requestBody" not in about and request.scope["path"].startswith("/v1") and content_of(await request.body()):
        raise InvalidInputError("This route takes no body.")


def _is_list(schema: Mapping[str, Any]) -> bool:
    return any(each.get("type") == "array" for each in schema.get("anyOf", [schema]))
