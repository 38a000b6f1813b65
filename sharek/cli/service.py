"""`sharek serve` and `sharek keys`."""

from datetime import timedelta
from importlib.util import find_spec
from typing import TYPE_CHECKING

import click

from sharek.cli.options import DURATION, connect, database_url, distances_option, json_option
from sharek.cli.show import show_json, show_table
from sharek.errors import SetupError
from sharek.model import Distances

if TYPE_CHECKING:
    from sharek.keys import Keys

host_option = click.option("--host", default="127.0.0.1", show_default=True)
port_option = click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any free one."
)


def require_http() -> None:
    if not all(map(find_spec, ("fastapi", "uvicorn", "prometheus_client", "xstatic"))):
        raise SetupError("The HTTP service is an extra. Install it with: pip install 'sharek[http]'")


@click.command()
@host_option
@port_option
@click.option("--workers", type=click.IntRange(1, 256), default=1, show_default=True, help="Processes.")
@click.option("--pool-size", type=click.IntRange(1, 1000), default=10, show_default=True, help="Connections a worker.")
@click.option("--timeout", type=DURATION, default="10s", show_default=True, help="The most time for a request.")
@click.option(
    "--replica",
    "replicas",
    metavar="URL",
    multiple=True,
    envvar="SHAREK_REPLICA_URLS",
    help="May be repeated.",
)
@click.option("--max-replica-lag", type=DURATION, default="5s", show_default=True)
@click.option("--no-log", is_flag=True, help="Skip the match log, and so rule out bookings.")
@click.option(
    "--maintain-every", type=DURATION, default="30s", show_default=True, help="Upkeep. With 0, there is none."
)
@distances_option
def serve(
    host: str,
    port: int,
    workers: int,
    pool_size: int,
    timeout: timedelta,
    replicas: tuple[str, ...],
    max_replica_lag: timedelta,
    no_log: bool,
    maintain_every: timedelta,
    distances: Distances,
) -> None:
    """Serve the HTTP API and the map, and do upkeep."""
    require_http()
    from sharek.http.server import AppConfig, run_server

    config = AppConfig(
        database_url(),
        not no_log,
        pool_size,
        timeout.total_seconds(),
        replicas,
        max_replica_lag.total_seconds(),
        distances,
    )
    upkeep_s = maintain_every.total_seconds()
    run_server(config, host, port, workers, lambda address: click.echo(f"Serving on {address}", err=True), upkeep_s)


@click.group()
def keys() -> None:
    """API keys for the HTTP service."""


def connect_keys() -> "Keys":
    from sharek.keys import Keys

    return Keys(connect()._database)


@keys.command()
@click.argument("name")
@click.option("--read-only", is_flag=True, help="It can read and match, but not change the fleet or book.")
def create(name: str, read_only: bool) -> None:
    """Print a new key. Only its hash is kept, so it cannot be shown again."""
    click.echo(connect_keys().create(name, read_only=read_only))


@keys.command("list")
@json_option
def list_(as_json: bool) -> None:
    """List the keys by name."""
    found = connect_keys().all()
    if as_json:
        show_json(found)
    else:
        rows = (
            (
                key.name,
                "read-only" if key.read_only else "full",
                key.created_at.date(),
                key.revoked_at and key.revoked_at.date(),
            )
            for key in found
        )
        show_table(("name", "access", "created", "revoked"), rows)


@keys.command()
@click.argument("name")
def revoke(name: str) -> None:
    """Revoke a key, at once and in every worker."""
    connect_keys().revoke(name)
