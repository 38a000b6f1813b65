"""What every request passes first: the key, and the limits on load, size and time."""

import asyncio
import time
from collections.abc import Coroutine
from functools import partial
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sharek import limits
from sharek.errors import TimedOutError
from sharek.http.backend import Backend
from sharek.http.problems import ProblemResponse, problem_for

_READ_ONLY_POSTS = ("/v1/matches",)
_BATCHES = ("/v1/trips/batch", "/v1/requests/batch", "/v1/shifts/batch", "/v1/seating/book", "/v1/locations")
# The database's own limit comes first, because its error says that nothing was written.
_GRACE_S = 0.5
_DEADLINE, _WAITING = "sharek.deadline", "sharek.waiting"
_Result = TypeVar("_Result")


class Guard:
    def __init__(self, app: ASGIApp, backend: Backend, timeout_s: float, most_at_once: int) -> None:
        self._app, self._backend, self._timeout_s, self._room = app, backend, timeout_s, most_at_once

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        # Routes match the path as it was sent, so that an id may hold an encoded slash.
        scope = {**scope, "path": scope["raw_path"].decode("latin-1")}
        if scope["method"] == "HEAD":
            scope["method"] = "GET"  # In this copy alone, so the server still leaves the body out.
        answer: list[Message] = []

        async def keep(message: Message) -> None:
            answer.append(message)

        if not scope["path"].startswith(("/v1", "/metrics", "/readyz")):
            await self._app(scope, receive, send)
        elif refusal := await self._serve(Request(scope, receive), keep):
            self._backend.metrics.errors.labels(refusal.code).inc()
            await refusal(scope, receive, send)
        else:
            for message in answer:
                await send(message)
        if route := scope.get("route"):
            self._backend.metrics.requests.labels(route.name).observe(time.perf_counter() - started)

    async def _serve(self, request: Request, send: Send) -> ProblemResponse | None:
        if self._room <= 0:
            return ProblemResponse(503, "overloaded", "Too many requests are waiting for the database. Try again.")
        self._room -= 1
        is_reading = False
        try:
            async with asyncio.timeout(self._timeout_s + _GRACE_S) as deadline:
                request.scope[_DEADLINE], request.scope[_WAITING] = deadline, partial(self._waiting, request.receive)
                if refusal := await self._check_key(request):
                    return refusal
                is_reading = True
                most = limits.MAX_BATCH_BYTES if request.scope["path"] in _BATCHES else limits.MAX_BODY_BYTES
                body, is_reading = await _read_body(request, most), False
                if body is None:
                    return ProblemResponse(413, "too_large", f"The body is over {most:,} bytes, which is the limit.")
                await self._app(request.scope, _replay(body), send)
                return None
        except (TimeoutError, ClientDisconnect):
            if is_reading:
                return ProblemResponse(408, "slow_request", f"The body did not arrive within {self._timeout_s:g} s.")
            return problem_for(
                TimedOutError(f"There was no answer within {self._timeout_s:g} s. A write may still take effect.")
            )
        except Exception as error:
            return problem_for(error)
        finally:
            self._room += 1

    async def _waiting(self, receive: Receive, work: Coroutine[Any, Any, _Result]) -> _Result | None:
        self._room += 1
        # The body has been read, so the next message says that the client has gone.
        working, hanging_up = asyncio.create_task(work), asyncio.ensure_future(receive())
        try:
            await asyncio.wait((working, hanging_up), return_when=asyncio.FIRST_COMPLETED)
            return working.result() if working.done() else None
        finally:
            self._room -= 1
            working.cancel()
            hanging_up.cancel()

    async def _check_key(self, request: Request) -> ProblemResponse | None:
        path = request.scope["path"]
        if path == "/readyz":
            return None
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secret.strip():
            return ProblemResponse(
                401, "unauthorized", "Send Authorization: Bearer KEY. `sharek keys create NAME` makes a key."
            )
        key = await self._backend.key(secret.strip())
        if key is None:
            return ProblemResponse(401, "unauthorized", "This key is unknown, or has been revoked.")
        if key.read_only and request.method != "GET" and path not in _READ_ONLY_POSTS:
            return ProblemResponse(
                403, "read_only_key", "This key can read and match, but not change the fleet or book."
            )
        return None


def allow_more_time(request: Request, more_s: float) -> None:
    deadline: asyncio.Timeout = request.scope[_DEADLINE]
    deadline.reschedule((deadline.when() or 0) + more_s)


async def long_poll(request: Request, wait_s: float, work: Coroutine[Any, Any, _Result]) -> _Result | None:
    """It gets so much more time, and meanwhile does not count as load. It ends, with None, if its client hangs up."""
    allow_more_time(request, wait_s)
    result: _Result | None = await request.scope[_WAITING](work)
    return result


async def _read_body(request: Request, most: int) -> bytes | None:
    """None if it is too large."""
    if int(request.headers.get("content-length", 0)) > most:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            return None
    return bytes(body)


def _replay(body: bytes) -> Receive:
    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    return receive
