"""Runs the parts of the benchmark, prints their tables, and merges them into results.json and the plots."""

import os
import platform
import secrets
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks import (
    bookings,
    imports,
    load,
    matches,
    mending,
    million,
    moving,
    paper,
    planned,
    plots,
    report,
    seating,
    sharing,
    standing,
    upkeep,
    versus,
    workplace,
)
from benchmarks.lab import Lab, say
from benchmarks.workload import SPEED_KMH, City
from sharek.server.private import PrivateServer
from sharek.testing.servers import throwaway_server


class Part(NamedTuple):
    """One that is `on_osm` runs on the extract that --osm names. Without a `speed_kmh`, each road has its own."""

    measure: Callable[[City], Any]
    prepare: Callable[[City], Any] = City.live
    on_osm: bool = False
    speed_kmh: float | None = SPEED_KMH


PARTS = {
    "peers": Part(matches.peers, matches.prepare_peers),
    "planned": Part(planned.planned, planned.prepare_planned),
    "traffic": Part(planned.traffic),
    "standing": Part(standing.standing),
    "workplace": Part(workplace.workplace, workplace.prepare_workplace, on_osm=True),
    "seating": Part(seating.seating, City.network, on_osm=True),
    "mending": Part(mending.mending, City.network, on_osm=True),
    "upkeep": Part(standing.upkeep),
    "in-passing": Part(upkeep.in_passing),
    "commits": Part(upkeep.commits),
    "sharing": Part(sharing.sharing, sharing.prepare_sharing),
    "moves": Part(moving.moves, moving.prepare_moves),
    "load": Part(load.load, moving.live_routes),
    "milan": Part(matches.milan, on_osm=True, speed_kmh=None),
    "versus": Part(versus.versus, versus.prepare_versus),
    "bookings": Part(bookings.bookings, versus.prepare_versus),
    "history": Part(bookings.history),
    "million": Part(million.million, million.prepare_million),
    "speeds": Part(matches.speeds, on_osm=True, speed_kmh=None),
    "fleet": Part(matches.fleet, matches.prepare_fleet),
    "log": Part(matches.log),
    "http": Part(matches.http),
    "paper": Part(paper.paper),
    "network": Part(imports.network),
    "files": Part(imports.files),
    "grids": Part(imports.grids),
    "copies": Part(imports.copies),
}
_SAN_FRANCISCO = Path("../shared/data/san-francisco")
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, resolve_path=True, path_type=Path)
_COUNT = click.IntRange(1)


@click.command()
@click.argument("files", nargs=-1, type=_FILE)
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True, help="Run this part. May be repeated.")
@click.option("--quick", is_flag=True, help="Only see that it runs: tiny samples, and by default the generated city.")
@click.option("--requests", type=click.IntRange(2, 1000), help="Requests of each kind.  [default: 200]")
@click.option("--rounds", type=_COUNT, help="How often each car moves.  [default: 2]")
@click.option("--log-rows", type=_COUNT, help="The size of the crowded log, and of the history.  [default: 1000000]")
@click.option("--release", metavar="REV", help="Race this commit too.")
@click.option("--osrm", metavar="PYTHON", help="Race OSRM too, installed with this Python 3.12.")
@click.option("--osm", type=_FILE, help="The OpenStreetMap extract for the parts that say they need one.")
@click.option("--roster", type=_FILE, help="The staff of workplace, seating and mending. Default: a generated one.")
@click.option("--keep", type=_FOLDER, help="Keep a private server here, with its networks and fleets, for later runs.")
@click.option("--prepare", is_flag=True, help="Only make what the parts keep.")
@click.option("--again", metavar="PATTERN", multiple=True, help="Make these kept things anew, as in '*-fleet-*'.")
@click.option("--out", type=_FOLDER, default="benchmarks/out", show_default=True)
def main(
    files: tuple[Path, ...],
    only: tuple[str, ...],
    keep: Path | None,
    prepare: bool,
    out: Path,
    **options: Any,
) -> None:
    """Measure SHAREK on a network's files, at 40 km/h. Default: San Francisco in ../shared/data, or the generated city.

    drivers.csv, requests-tight.csv and requests-wide.csv beside the files are used; missing ones are generated.
    """
    quick, osm = options["quick"], options["osm"]
    for name, (usual, tiny) in {"requests": (200, 10), "rounds": (2, 1), "log_rows": (1_000_000, 1_000)}.items():
        options[name] = options[name] or (tiny if quick else usual)
    files = files or (() if quick else tuple(sorted(_SAN_FRANCISCO.glob("*.zip"))))
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        lab = _open_lab(stack, keep, options)
        for name in only or PARTS:
            part = PARTS[name]
            if part.on_osm and not (osm or quick):
                say(f"The part {name} is left out, since it needs --osm")
                continue
            if name in ("versus", "bookings") and not lab.release:
                say(f"The part {name} is left out, since it needs --release")
                continue
            say(f"Part: {name}")
            city = City(lab, ([osm] if osm else []) if part.on_osm else files, part.speed_kmh)
            with lab.part():
                result = part.prepare(city) if prepare else part.measure(city)
            if not prepare:
                run = {"cores": os.cpu_count(), "machine": platform.machine(), "python": platform.python_version()}
                results = report.merge(out, name, result, run | {"network": city.name, "quick": quick})
                plots.draw({name: results[name]}, out)
                click.echo("paper: see the plots" if name == "paper" else "\n".join(report.tables(name, result)))
    say("All is prepared" if prepare else f"The results and the plots are in {out}")


def _open_lab(stack: ExitStack, keep: Path | None, options: dict[str, Any]) -> Lab:
    """A kept server that was running already is left running."""
    folder = keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sharek-bench-")))
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["SHAREK_HOME"] = str(folder)  # for the label files
    if not keep and (given := os.environ.get("SHAREK_DATABASE_URL")):
        lab = Lab(given, False, f"bench-{secrets.token_hex(4)}-", folder, stack, **options)
        stack.callback(lab.drop_all)
        return lab
    server = PrivateServer(keep) if keep else stack.enter_context(throwaway_server())
    if not server.is_running():
        server.start()
        stack.callback(server.stop)
    return Lab(server.url, platform.system() == "Linux", "bench-", folder, stack, **options)


if __name__ == "__main__":
    main()
