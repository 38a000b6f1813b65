"""Where the tests' PostgreSQL comes from: SHAREK_DATABASE_URL, or else a container, or else a private server."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from sharek.errors import SetupError
from sharek.server.private import PrivateServer


def has_docker_engine() -> bool:
    if not (docker := shutil.which("docker")):
        return False
    try:
        return subprocess.run([docker, "info"], capture_output=True, timeout=30, check=False).returncode == 0
    except subprocess.TimeoutExpired:
        return False


@contextmanager
def any_server() -> Iterator[str]:
    """SHAREK_TEST_SERVER, `container` or `private`, overrides the choice."""
    url, wish = os.environ.get("SHAREK_DATABASE_URL"), os.environ.get("SHAREK_TEST_SERVER", "")
    if wish not in ("", "container", "private"):
        raise SetupError(f"SHAREK_TEST_SERVER must be container or private, not {wish!r}.")
    if url and not wish:
        yield url
    elif wish == "container" or (not wish and find_spec("testcontainers") and has_docker_engine()):
        from sharek.testing.container import SharekContainer

        with SharekContainer() as container:
            yield container.get_connection_url()
    else:
        with throwaway_server(fsync=False) as server:
            yield server.url


@contextmanager
def throwaway_server(*, fsync: bool = True) -> Iterator[PrivateServer]:
    with tempfile.TemporaryDirectory(prefix="sharek-test-") as home:
        server = PrivateServer(Path(home))
        try:
            server.start(fsync=fsync)
            yield server
        finally:
            server.stop("immediate")
