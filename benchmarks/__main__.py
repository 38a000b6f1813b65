"""Runs the parts of the benchmark on scratch databases, and writes results.json and the plots."""

import json
import os
import platform
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from benchmarks import imports, matches, moving, paper, plots
from benchmarks.workload import City, Lab, say
from sharek.testing.scratch import ScratchDatabases
from sharek.testing.servers import throwaway_server

PARTS: dict[str, Callable[[City], Any]] = {
    part.__name__: part
    for part in (
        *(matches.peers, matches.http, matches.fleet, matches.speeds, moving.throughput, paper.paper),
        *(moving.moves, matches.log, imports.files, imports.grids, imports.copies),
    )
}
_QUICK_PARTS = "peers", "http", "paper", "moves", "log"
_SAN_FRANCISCO = Path("../shared/data/san-francisco")


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="A tenth of the requests, and the quicker parts only.")
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True, help="Run this part. May be repeated.")
@click.option("--osrm", metavar="PYTHON", help="Race OSRM too, installed with this Python 3.12.")
@click.option("--out", type=click.Path(path_type=Path), default="benchmarks/out", show_default=True)
def main(files: tuple[Path, ...], quick: bool, only: tuple[str, ...], osrm: str | None, out: Path) -> None:
    """Measure SHAREK on a network's files, at 40 km/h. Default: San Francisco, in ../shared/data.

    drivers.csv, requests-tight.csv and requests-wide.csv beside the files are used; missing ones are generated.
    """
    if not (files := files or tuple(sorted(_SAN_FRANCISCO.glob("*.zip")))):
        raise click.UsageError(f"{_SAN_FRANCISCO} is not there. Name a network, as in: make bench ARGS=city.osm.pbf")
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        server = os.environ.get("SHAREK_DATABASE_URL") or stack.enter_context(throwaway_server()).url
        lab = Lab(stack.enter_context(ScratchDatabases(server)), stack, out.resolve(), 0.1 if quick else 1, osrm)
        city = City(lab, files, 40)
        machine = {"cores": os.cpu_count(), "machine": platform.machine(), "python": platform.python_version()}
        results = {"run": machine | {"network": city.network.source, "drivers": len(city.drivers), "quick": quick}}
        for name in only or (_QUICK_PARTS if quick else PARTS):
            say(f"Part: {name}")
            with ExitStack() as lab.cleanup:
                results[name] = PARTS[name](city)
            (out / "results.json").write_text(json.dumps(results, indent=1))
            plots.draw(results, out)
            if name != "paper":
                click.echo(f"{name}: {json.dumps(results[name])}")
    say(f"The results and the plots are in {out}")


if __name__ == "__main__":
    main()
