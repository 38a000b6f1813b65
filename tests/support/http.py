"""A real `sharek serve` on a free port of the loopback address."""

import re
from contextlib import contextmanager, suppress

import httpx

from tests.support.programs import SHAREK, running
from tests.support.rides import eventually


@contextmanager
def serving(url, key, log, *options):
    """Yields a client that has the key, and the server's process. `log` is a file for all that it prints.

    Upkeep goes by the real time, so there is none unless `options` ask for it.
    """
    options = "--maintain-every", 0, *options
    with (
        log.open("w") as output,
        running(SHAREK, "serve", "--database", url, "--port", 0, *options, stdout=output, stderr=output) as process,
    ):
        address = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+(?=\n)", log.read_text()))[0]
        headers = {"Authorization": f"Bearer {key}"}
        with httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as client:
            eventually(lambda: _is_up(client))
            yield client, process


def _is_up(client):
    with suppress(httpx.TransportError):
        return client.get("/healthz").is_success


def trip(origin, destination, **more):
    return {"origin": origin._asdict(), "destination": destination._asdict()} | more


def problem(response):
    """The status and the code of an answer that must be problem details."""
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == response.status_code
    return response.status_code, response.json()["code"]
