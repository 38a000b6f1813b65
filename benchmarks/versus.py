"""Every kind of match against an earlier release, on that release's own databases and on upgraded copies of them."""

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import psycopg

from benchmarks.lab import SOURCES, Lab
from benchmarks.planned import rush_hour_riders, stopped
from benchmarks.release import Version, unpacked
from benchmarks.timing import Contender, race, timed
from benchmarks.workload import LIMITS, Case, City, answer_by_sql
from sharek import Request, migrate
from sharek.server.private import PrivateServer

_DELAY = timedelta(minutes=10)


def shared(requests: Sequence[Request]) -> list[Request]:
    return [replace(request, max_delay=_DELAY) for request in requests]


def prepare_versus(city: City) -> Lab:
    """The release's own benchmark makes its databases, on a server of their own."""
    lab = city.lab
    assert lab.release
    home = unpacked(lab, lab.release)
    folder = home.with_name(f"{home.name}-kept")
    parts = ["--only=planned", "--only=sharing", *([f"--osm={lab.osm.resolve()}", "--only=speeds"] if lab.osm else [])]
    command = [sys.executable, "-m", "benchmarks", f"--keep={folder}", "--prepare", *parts, *["--quick"] * lab.quick]
    files = [str(file.resolve()) for file in city.files]
    subprocess.run([*command, *files], cwd=home, env=os.environ | {"PYTHONPATH": str(home)}, check=True)
    server = PrivateServer(folder)
    if not server.is_running():
        server.start()
        lab.cleanup.callback(server.stop)
    return replace(lab, server=server.url, prefix="bench-")


def before_and_after(lab: Lab, city: City, fleet: str) -> dict[str, str]:
    """Two copies of one of the release's databases: its own, and one that is upgraded for today."""
    urls = {name: lab.scratch(lab.url_of(f"{city.name}-fleet-{fleet}")) for name in (str(lab.release), "today")}
    migrate(urls["today"])
    return urls if fleet == "live" else {name: stopped(url) for name, url in urls.items()}


def versus(city: City) -> dict[str, Any]:
    """Each table has the release first. Only the live fleet has independent answers; elsewhere its own must hold."""
    lab = prepare_versus(city)
    versions = {str(lab.release): Version(lab, lab.release), "today": Version(lab, None)}

    both = partial(before_and_after, lab)

    def compare(urls: dict[str, str], requests: Sequence[Request], cases: Sequence[Case] = (), log: bool = True) -> Any:
        if not cases:
            answers = versions[str(lab.release)].matching(urls[str(lab.release)]).turn(requests)
            cases = [Case(request, offers) for request, (offers, _) in zip(requests, answers, strict=True)]
        return {
            source: race({n: v.matching(urls[n], distances=source, log=log) for n, v in versions.items()}, cases)
            for source in SOURCES
        }

    def in_sql(url: str) -> Contender:
        db = lab.cleanup.enter_context(psycopg.connect(url, autocommit=True))
        return Contender(timed(partial(answer_by_sql, db)))

    result, live, sharing = {}, both(city, "live"), both(city, "sharing")
    for kind in LIMITS:
        result[f"live, {kind}"] = compare(live, (), city.cases(kind))
        result[f"without the log, {kind}"] = compare(live, (), city.cases(kind), log=False)
        result[f"sharek.match, {kind}"] = race({name: in_sql(url) for name, url in live.items()}, city.cases(kind))
        result[f"sharing, {kind}"] = compare(sharing, shared(city.requests(kind)))
    for fleet in "trips", "more-trips":
        result[f"planned, {fleet}"] = compare(both(city, fleet), rush_hour_riders(city))
    if lab.osm:
        extract = City(city.lab, [lab.osm], None)
        urls = both(extract, "live")
        result |= {f"road speeds, {kind}": compare(urls, extract.requests(kind)) for kind in LIMITS}
    return result
