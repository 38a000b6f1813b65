"""`sharek demo` and `sharek simulate`."""

import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sharek.cli.options import (
    DURATION,
    FILE,
    NUMBER,
    connect,
    database_option,
    database_url,
    given_url,
    json_option,
    stopwatch,
)
from sharek.cli.service import connect_keys, host_option, port_option, require_http
from sharek.cli.show import show_fields, show_json, show_match, show_network
from sharek.server.private import PrivateServer

if TYPE_CHECKING:
    from sharek.simulation.demo import Demo


@click.command()
@click.argument("files", nargs=-1, type=FILE, metavar="[FILE]")
@click.option("--serve", is_flag=True, help="Keep the drivers moving, and serve the map.")
@host_option
@port_option
@database_option
def demo(files: tuple[Path, ...], serve: bool, host: str, port: int) -> None:
    """Load a generated city or an OpenStreetMap file, register drivers, and match one rider.

    With no database given, it starts the private server. It never replaces a network or drivers of yours.
    """
    from sharek.db.migrate import migrate
    from sharek.simulation.demo import Demo

    if serve:
        require_http()
    progress = stopwatch()
    if given_url() is None:
        progress("Starting the private server (`sharek db stop` stops it)")
        PrivateServer.default().start()
    migrate(database_url())
    staged = Demo(connect(), files, progress)
    if serve:
        progress("Routing the drivers")
        _serve(staged, host, port)
        return
    match = staged.rider()
    (lon, lat), (goal_lon, goal_lat), request = match.request.origin, match.request.destination, match.request
    show_network(staged.network)
    click.echo(
        f"\n$ sharek match --from {lon:.6f},{lat:.6f} --to {goal_lon:.6f},{goal_lat:.6f} "
        f"--max-wait {request.max_wait.total_seconds() / 60:g}m --max-price {request.max_price} --explain\n"
    )
    show_match(match)


def _serve(staged: "Demo", host: str, port: int) -> None:
    from sharek.http.server import AppConfig, run_server

    keys, name = connect_keys(), f"demo-{secrets.token_hex(4)}"
    key = keys.create(name)
    try:
        with staged.moving():
            click.echo("Open this link. Ctrl-C stops the demo, and revokes its key.", err=True)
            # A browser never sends the part after #, so the key reaches no log.
            run_server(AppConfig(database_url()), host, port, 1, lambda address: click.echo(f"{address}/#key={key}"))
    finally:
        keys.revoke(name)


@click.command()
@click.option("--drivers", default=500, show_default=True, help="Drivers on the road at any time.")
@click.option("--riders", default=200, show_default=True, help="Requests in all.")
@click.option("--duration", type=DURATION, default="15m", show_default=True, help="Simulated time.")
@click.option("--max-wait", type=DURATION, default="5m", show_default=True)
@click.option("--max-price", type=NUMBER, default="8", show_default=True)
@click.option("--seed", default=1, show_default=True)
@json_option
@database_option
def simulate(as_json: bool, **scenario: Any) -> None:
    """Drive generated drivers and riders on the network, apart from any real fleet, and leave no trace."""
    from sharek.simulation import run

    summary = run.simulate(connect(durable_log=False), run.Scenario(**scenario), stopwatch())
    if as_json:
        show_json(summary)
        return
    show_fields(
        {
            "served": f"{summary.served:,} of {summary.requests:,} simulated requests ({summary.share_served:.0%})",
            "unserved": ", ".join(f"{count:,} for {reason}" for reason, count in summary.unserved.items()) or None,
            "completed": f"{summary.completed:,} rides",
            "mean wait": None if summary.mean_wait_s is None else f"{summary.mean_wait_s:.0f} s",
            "mean price": None if summary.mean_price is None else f"{summary.mean_price:.2f} {summary.currency}",
            "saved": f"{summary.saved_km:,} km, against each rider driving alone",
            "moves": f"{summary.moves:,}",
        }
    )
