"""A pytest plugin: a real PostGIS, a small town and a clean fleet. It starts nothing until a fixture is used."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pytest

from sharek.testing.town import Town

__all__ = ["SharekContainer", "Town"]

if TYPE_CHECKING:
    from sharek.service import Sharek
    from sharek.testing.clock import Clock
    from sharek.testing.container import SharekContainer
else:

    def __getattr__(name: str) -> object:
        if name != "SharekContainer":
            raise AttributeError(f"module 'sharek.testing' has no attribute {name!r}")
        from sharek.testing.container import SharekContainer

        return SharekContainer


@pytest.fixture(scope="session")
def sharek_server_url() -> Iterator[str]:
    """A server on which scratch databases can be made. Override this fixture to use one of your own."""
    from sharek.testing.servers import any_server

    with any_server() as url:
        yield url


@pytest.fixture(scope="session")
def sharek_new_database(sharek_server_url: str) -> Iterator[Callable[..., str]]:
    """A function that makes a scratch database and returns its URL: migrated, unless `migrated=False`."""
    from sharek.testing.scratch import ScratchDatabases

    with ScratchDatabases(sharek_server_url) as databases:
        yield databases.create


@pytest.fixture(scope="session")
def sharek_url(sharek_new_database: Callable[..., str]) -> str:
    """The migrated scratch database that the other fixtures use."""
    return sharek_new_database()


@pytest.fixture
def sharek_service(sharek_url: str) -> Iterator["Sharek"]:
    """A `Sharek` on the town, with the default settings and no driver, trip, booking or logged match."""
    from sharek.service import Sharek
    from sharek.testing.scratch import reset

    with Sharek.connect(sharek_url) as service:
        reset(service)
        yield service


@pytest.fixture
def sharek_town(sharek_service: "Sharek") -> Town:
    """The town's places."""
    return Town()


@pytest.fixture
def sharek_clock(sharek_service: "Sharek", sharek_url: str) -> Iterator["Clock"]:
    """The town's clock: `set(moment)` stops it there, `advance(span)` moves it on, and `now` reads it."""
    from sharek.testing.clock import Clock

    clock = Clock(sharek_url)
    yield clock
    clock.reset()
