"""PostgreSQL with PostGIS and pgRouting, for testcontainers."""

import secrets
from typing import Any, Self

from testcontainers.community.postgres import PostgresContainer

from sharek.db.migrate import migrate

IMAGE = "pgrouting/pgrouting:17-3.5-3.8"


class SharekContainer(PostgresContainer):
    """Once started, it has SHAREK's schema, and `get_connection_url()` is a URL for `Sharek.connect`.

    Its parent waits for a connection over TCP, which the image does not accept until after its one restart.
    """

    def __init__(self, image: str = IMAGE, **options: Any) -> None:
        # The pinned image is built for amd64 alone, so other machines emulate that.
        defaults: dict[str, Any] = {"platform": "linux/amd64"} if image == IMAGE else {}
        defaults |= {"password": secrets.token_hex(16), "driver": None}
        super().__init__(image, **defaults | options)

    def start(self) -> Self:
        super().start()
        migrate(self.get_connection_url())
        return self
