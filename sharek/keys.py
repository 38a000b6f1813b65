"""API keys for the HTTP service. Only their digests are stored, or ever sent to the database."""

import hashlib
import secrets
import time
from datetime import datetime
from typing import NamedTuple

from sharek import checks
from sharek.db.database import Transactions
from sharek.errors import ConflictError, NotFoundError

# How long a worker may go on accepting a key without asking the database again.
REMEMBERED_S = 0.5


class ApiKey(NamedTuple):
    name: str
    read_only: bool
    created_at: datetime
    revoked_at: datetime | None


class Keys:
    def __init__(self, database: Transactions) -> None:
        self._database = database

    def create(self, name: str, *, read_only: bool = False) -> str:
        """The new key, which cannot be shown again."""
        checks.text(name, "The key's name")
        key = f"sharek_{secrets.token_urlsafe(32)}"
        with self._database.transaction() as session:
            if not session.value("insert_key", digest=_digest(key), name=name, read_only=read_only):
                raise ConflictError(f"There is already a key named {checks.shown(name)}. Revoke it first.")
        return key

    def all(self) -> list[ApiKey]:
        with self._database.transaction() as session:
            return [ApiKey(*row) for row in session.rows("keys")]

    def find(self, key: str) -> ApiKey | None:
        """None if the key is unknown or revoked."""
        with self._database.transaction() as session:
            row = session.row("find_key", digest=_digest(key))
        return ApiKey(*row) if row else None

    def revoke(self, name: str) -> None:
        """Returns once no worker accepts the key any more."""
        with self._database.transaction() as session:
            if not session.value("revoke_key", name=checks.text(name, "The key's name")):
                raise NotFoundError("There is no key in use with that name. `sharek keys list` shows the names.")
        time.sleep(REMEMBERED_S)


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()
