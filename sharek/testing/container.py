"""PostgreSQL with PostGIS and pgRouting, for testcontainers."""

import secrets
from typing import Any, Self

from docker.errors import ImageNotFound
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
        self._platform = (defaults | options).get("platform")
        super().__init__(image, **defaults | options)

    def start(self) -> Self:
        self._pull()
        super().start()
        migrate(self.get_connection_url())
        return self

    def _pull(self) -> None:
        """testcontainers would pull for the engine's own platform, whichever the container is to have."""
        images = self.get_docker_client().client.images
        try:
            images.get(self.image)
        except ImageNotFound:
            images.pull(self.image, platform=self._platform)
