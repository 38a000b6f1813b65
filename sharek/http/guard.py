"""What every request passes first: the key, and the limits on load, size and time."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sharek import limits
from sharek.errors import TimedOutError
from sharek.http.backend import Backend
from sharek.http.problems import ProblemResponse, problem_for

_READ_ONLY_POSTS = ("/v1/matches",)
# The database's own limit comes first, because its error says that nothing was written.
_GRACE_S = 0.5
_WAITING = "sharek.waiting"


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
                request.scope[_WAITING] = partial(self._waiting, deadline)
                if refusal := await self._check_key(request):
                    return refusal
                is_reading = True
                body, is_reading = await _read_body(request), False
                if body is None:
                    return ProblemResponse(
                        413,
                        "too_large",
                        f"The body is over {limits.MAX_BODY_BYTES:,} bytes, which is the limit.",
                    )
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

    @contextmanager
    def _waiting(self, deadline: asyncio.Timeout, wait_s: float) -> Iterator[None]:
        deadline.reschedule((deadline.when() or 0) + wait_s)
        self._room += 1
        try:
            yield
        finally:
            self._room -= 1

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


def waiting(request: Request, wait_s: float) -> AbstractContextManager[None]:
    """For a long poll, which gets so much more time, and meanwhile does not count as load."""
    block: AbstractContextManager[None] = request.scope[_WAITING](wait_s)
    return block


async def _read_body(request: Request) -> bytes | None:
    """None if it is too large."""
    if int(request.headers.get("content-length", 0)) > limits.MAX_BODY_BYTES:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.MAX_BODY_BYTES:
            return None
    return bytes(body)


def _replay(body: bytes) -> Receive:
    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    return receive
