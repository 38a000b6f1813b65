"""The Idempotency-Key header. A route takes `once: Once`, and hands its work to `once.do` or `once.recall`."""

import json
import re
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from operator import itemgetter
from typing import Annotated, Any

from fastapi import Depends, Header, Request

from sharek import checks
from sharek.db.database import committed
from sharek.db.joined import Joined
from sharek.db.session import Session
from sharek.files.output import plain
from sharek.http.backend import backend
from sharek.http.receipts import Receipt
from sharek.service import Sharek

_HEADER = Header(
    alias="Idempotency-Key",
    description="The same request with the same key is carried out only once. Another request with it gets 409.",
    examples=["order-1042"],
)
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])*)"')


async def _read_key(sent: Annotated[str | None, _HEADER] = None) -> str | None:
    """The header's standard form is a quoted string (RFC 8941), and most clients send it bare."""
    if sent is None:
        return None
    if inside := _QUOTED.fullmatch(sent):
        sent = re.sub(r"\\(.)", r"\1", inside[1])
    return checks.text(sent, "The idempotency key")


IdempotencyKey = Annotated[str | None, Depends(_read_key)]


class _Once:
    """Work and receipt share a transaction, so a request that is refused or cut off leaves its key unused."""

    def __init__(self, request: Request, key: str | None) -> None:
        self._request, self._key = request, key

    async def do(self, work: Callable[[Sharek], Any], *, tidies: bool = False) -> Any:
        """What `work` returns, in JSON's types. A repeat gets the first answer. If it `tidies`, due upkeep is done."""
        return await self._run(work, lambda answer: answer, lambda _, answer: answer, tidies)

    async def recall(self, make: Callable[[Sharek], Any], find: Callable[[Sharek, str], Any], by: str = "id") -> Any:
        """For an answer that the database holds. Only one field is kept, and a repeat gets what `find` has for it."""
        return await self._run(make, itemgetter(by), find, tidies=False)

    async def _run(
        self,
        work: Callable[[Sharek], Any],
        note_of: Callable[[Any], Any],
        answer_of: Callable[[Sharek, Any], Any],
        tidies: bool,
    ) -> Any:
        def keyed(key: str, body: Any, service: Sharek) -> Any:
            receipt = Receipt(self._request.scope["path"], key, body)
            if tidies:
                service._janitor.maintain_if_due()  # It would not, inside the transaction below.

            def attempt(session: Session) -> Any:
                joined = service._joining(Joined(lambda: nullcontext(session)))
                if (note := receipt.claim(session)) is not None:
                    return plain(answer_of(joined, note))
                answer = plain(work(joined))
                receipt.write(session, note_of(answer))
                return answer

            return committed(service._database, attempt)

        if self._key is None:
            return await backend(self._request).call(lambda service: plain(work(service)))
        return await backend(self._request).call(partial(keyed, self._key, content_of(await self._request.body())))


def content_of(body: bytes) -> Any:
    """A route that takes no body ignores one that is not JSON."""
    try:
        return json.loads(body) or None
    except (ValueError, RecursionError):
        return None


async def _once(request: Request, key: IdempotencyKey) -> _Once:
    return _Once(request, key)


Once = Annotated[_Once, Depends(_once)]
