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
    database_url,
    distances_option,
    given_url,
    json_option,
    stopwatch,
)
from sharek.cli.service import connect_keys, host_option, port_option, require_http
from sharek.cli.show import show_fields, show_json, show_network
from sharek.cli.show_match import show_match
from sharek.cli.show_seating import show_seating
from sharek.model import Distances, Match
from sharek.server.private import PrivateServer

if TYPE_CHECKING:
    from sharek.simulation.demo import Demo


@click.command()
@click.argument("files", nargs=-1, type=FILE, metavar="[FILE]")
@click.option("--serve", is_flag=True, help="Keep the drivers moving, and serve the map.")
@host_option
@port_option
@distances_option
def demo(files: tuple[Path, ...], serve: bool, host: str, port: int, distances: Distances) -> None:
    """Load a generated city or an OpenStreetMap file, match three riders, and seat a small staff.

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
    staged = Demo(connect(distances=distances), files, progress)
    if serve:
        progress("Seating a staff")
        staged.book_staff()
        progress("Routing the drivers")
        _serve(staged, host, port, distances)
        return
    rides = staged.rides()
    progress("Seating a small staff")
    seating = staged.seating()
    show_network(staged.network)
    for title, match in rides.items():
        click.echo(f"\n{title}:\n$ {_command(match)}\n")
        show_match(match)
    click.echo("\nA whole staff, to work and back:\n$ sharek shifts seat\n")
    show_seating(seating, "text")


def _command(match: Match) -> str:
    """The command that asks the same."""
    request = match.request
    options = {
        "from": "{:.6f},{:.6f}".format(*request.origin),
        "to": "{:.6f},{:.6f}".format(*request.destination),
        "max-wait": f"{request.max_wait.total_seconds() / 60:g}m",
        "max-price": request.max_price,
        "ready-at": request.ready_at and request.ready_at.isoformat(timespec="minutes"),
        "max-delay": request.max_delay and f"{request.max_delay.total_seconds() / 60:g}m",
    }
    words = " ".join(f"--{name} {value}" for name, value in options.items() if value is not None)
    return f"sharek match {words}{' --explain' if match.explanation else ''}"


def _serve(staged: "Demo", host: str, port: int, distances: Distances) -> None:
    from sharek.http.server import AppConfig, run_server

    keys, name = connect_keys(), f"demo-{secrets.token_hex(4)}"
    key = keys.create(name)
    try:
        with staged.moving():
            click.echo("Open this link. Ctrl-C stops the demo, and revokes its key.", err=True)
            # A browser never sends the part after #, so the key reaches no log.
            config = AppConfig(database_url(), distances=distances)
            run_server(config, host, port, 1, lambda address: click.echo(f"{address}/#key={key}"))
    finally:
        keys.revoke(name)


@click.command()
@click.option("--drivers", default=500, show_default=True, help="Drivers on the road at any time.")
@click.option("--riders", default=200, show_default=True, help="Requests in all.")
@click.option("--duration", type=DURATION, default="15m", show_default=True, help="Simulated time.")
@click.option("--max-wait", type=DURATION, default="5m", show_default=True)
@click.option("--max-price", type=NUMBER, default="8", show_default=True)
@click.option("--max-delay", type=DURATION, help="Let riders share, if a ride takes at most this much longer.")
@click.option("--arrive-within", type=DURATION, help="Let riders give a deadline that is this far ahead.")
@click.option("--slowdown", type=NUMBER, default="1", show_default=True, help="Drives take this many times as long.")
@click.option("--seed", default=1, show_default=True)
@distances_option
@json_option
def simulate(as_json: bool, distances: Distances, **scenario: Any) -> None:
    """Drive generated drivers and riders on the network, apart from any real fleet, and leave no trace."""
    from sharek.simulation import run

    summary = run.simulate(connect(durable_log=False, distances=distances), run.Scenario(**scenario), stopwatch())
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
            "shared": f"{summary.shared:,} rides",
            "occupancy": summary.occupancy and f"{summary.occupancy:.2f} riders, in a car that has any",
            "promises": f"{summary.promises_broken:,} broken of {summary.promises:,}",
            "saved": f"{summary.saved_km:,} vehicle km, against each rider driving alone",
            "moves": f"{summary.moves:,}",
        }
    )
