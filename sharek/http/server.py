"""Runs the service on uvicorn, in one process or in several."""

import json
import os
import signal
import socket
import tempfile
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from datetime import timedelta
from typing import NamedTuple

import uvicorn

from sharek.errors import SetupError
from sharek.http.upkeep import upkeep_beside
from sharek.model import Distances
from sharek.service import Options, Sharek

CONFIG_VARIABLE = "SHAREK_HTTP_CONFIG"


class AppConfig(NamedTuple):
    """It reaches the workers as JSON, in the environment."""

    url: str
    log: bool = True
    pool_size: int = 10
    timeout_s: float = 10
    replicas: Sequence[str] = ()
    max_replica_lag_s: float = 5
    distances: Distances = "database"

    def options(self) -> Options:
        return Options(
            log=self.log,
            pool_size=self.pool_size,
            timeout=timedelta(seconds=self.timeout_s),
            replicas=self.replicas,
            max_replica_lag=timedelta(seconds=self.max_replica_lag_s),
            distances=self.distances,
        )


def run_server(
    config: AppConfig, host: str, port: int, workers: int, announce: Callable[[str], None], upkeep_s: float = 30
) -> None:
    """Until SIGTERM or Ctrl-C, which let the requests under way finish. It starts even if the database is away.

    It does upkeep with `upkeep_s` between the rounds, unless that is 0.
    """
    with (
        # A malformed URL fails here, and not in every worker.
        Sharek(config.url, **config.options() | {"pool_size": 1, "distances": "database"}) as service,
        _listen(host, port) as listener,
        upkeep_beside(service, upkeep_s) if upkeep_s else nullcontext(),
        tempfile.TemporaryDirectory(prefix="sharek-metrics-") as shared,
        suppress(KeyboardInterrupt),
    ):
        os.environ[CONFIG_VARIABLE] = json.dumps(config)
        if workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = shared
        # Once it has stopped, uvicorn raises the signal again. Either must then end this block, not the process.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
        # No access log: paths hold drivers' ids, and a careless client may put its key in one.
        uvicorn.run(
            "sharek.http.app:create_app",
            factory=True,
            fd=listener.fileno(),
            workers=workers,
            access_log=False,
            log_level="warning",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=round(config.timeout_s) + 2,
        )


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
