"""What is stored of a request that must not be carried out twice.

A receipt is two digests, and a note that is sealed under the request itself, which is not stored. If the note tells of
drivers or riders, the receipt has digests of their ids too, by which an erasure blanks it.
"""

import hashlib
import json
import secrets
from datetime import timedelta
from typing import Any

from sharek import checks
from sharek.db.session import Session
from sharek.errors import IdempotencyError, NotFoundError

LIFETIME = timedelta(hours=24)
_NONCE_BYTES = 16


class Receipt:
    def __init__(self, path: str, key: str, body: Any) -> None:
        self._key, self._request = key, json.dumps([path, key, body], sort_keys=True).encode()
        self._key_digest = hashlib.sha256(json.dumps([path, key]).encode()).digest()
        self._request_digest = hashlib.sha256(self._request).digest()

    def claim(self, session: Session) -> Any:
        """The note that this request left before, or None. Others with its key wait for the transaction's end."""
        session.rows("lock_receipt", key_digest=self._key_digest)
        row = session.row("receipt", key_digest=self._key_digest)
        if row is None:
            return None
        request_digest, sealed = row
        if request_digest != self._request_digest:
            raise IdempotencyError(
                f"The idempotency key {checks.shown(self._key)} was used for another request. Use a new key."
            )
        if not sealed:
            raise NotFoundError("The request was carried out, but somebody in its answer has been erased since.")
        return json.loads(self._masked(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:]))

    def write(self, session: Session, note: Any) -> None:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        session.rows(
            "write_receipt",
            key_digest=self._key_digest,
            request_digest=self._request_digest,
            note=nonce + self._masked(nonce, json.dumps(note).encode()),
            lifetime=LIFETIME,
            people=_people(note),
        )
        # Last, so that a transaction which holds old receipts never waits for another.
        session.rows("drop_old_receipts")

    def _masked(self, nonce: bytes, text: bytes) -> bytes:
        """Seals, and opens: XOR with a stream that only the holder of the request can work out."""
        stream = hashlib.shake_256(nonce + self._request).digest(len(text))
        return (int.from_bytes(text) ^ int.from_bytes(stream)).to_bytes(len(text))


def _people(note: Any) -> list[str]:
    """At any depth. Only a driver's own `id` is a person's."""
    if isinstance(note, list):
        return [id_ for item in note for id_ in _people(item)]
    if not isinstance(note, dict):
        return []
    named = (note.get(name) for name in ("rider_id", "person_id", "old_driver_id"))
    avoided = (id_ for name in ("exclude", "declined_by") for id_ in note.get(name, ()))
    return [*filter(None, (note.get("driver_id", note.get("id")), *named)), *avoided, *_people([*note.values()])]
