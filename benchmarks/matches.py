"""A live match's time: against the peers and an earlier release, and with the log, HTTP or a larger fleet."""

import json
import re
import subprocess
import sys
from functools import partial
from http.client import HTTPConnection
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql

from benchmarks.lab import say, stored_mb
from benchmarks.peers.osrm import running_osrm
from benchmarks.release import Version, released
from benchmarks.timing import Contender, match, matching, on_both, race, timed
from benchmarks.workload import LIMITS, City, Offers, answered_by_sql, on_roads
from sharek import Request
from sharek.keys import Keys

_SHAREK = Path(sys.executable).with_name("sharek")
_SLOW_REQUESTS = 30


def prepare_peers(city: City) -> None:
    lab = city.lab
    lab.connect(city.live(), "memory")
    if lab.release:
        released(city)
    if lab.osrm:
        lab.cleanup.enter_context(running_osrm(lab.osrm, lab.folder, city.live()))


def peers(city: City) -> dict[str, Any]:
    """Each writes the log, as a service does by default, unless its name says otherwise."""
    with city.lab.part():  # First, or the contenders' connections would be closed as idle.
        prepare_peers(city)
    lab, url = city.lab, city.lab.scratch(city.live())
    logging = partial(lab.connect, url, log=True)
    contenders = on_both(lab, url, log=True) | on_both(lab, url, label="no log")
    contenders["roads"] = matching(logging("roads"))._replace(every=max(2, lab.requests // _SLOW_REQUESTS))
    if logging().network.info().restrictions:
        say("The network has turn restrictions, which the peers ignore, so they are left out")
        return {kind: race(contenders, city.cases(kind)) for kind in LIMITS}
    if lab.release:
        contenders[lab.release] = Version(lab, lab.release).matching(lab.scratch(released(city)), log=True)
    if find_spec("routingkit_cch"):
        from benchmarks.peers.routingkit import RoutingKit

        contenders["RoutingKit"] = matching(RoutingKit(url).serving(logging()))
    else:
        say("RoutingKit is left out. `make bench` installs it")
    if lab.osrm:  # It snaps again, to a millionth of a degree, so a few answers may differ.
        osrm = lab.cleanup.enter_context(running_osrm(lab.osrm, lab.folder, url))
        contenders["OSRM"] = matching(osrm.serving(logging()))._replace(every=3, must_be_exact=False)
    return {kind: race(contenders, city.cases(kind)) for kind in LIMITS}


def milan(city: City) -> dict[str, Any]:
    """An OpenStreetMap extract, imported by each version. Their roads differ, so each is held to its `sharek.match`."""
    lab = city.lab
    versions = {name: Version(lab, name) for name in ([lab.release, None] if lab.release else [None])}
    urls, imports = {}, {}
    for name, version in versions.items():
        version.call("import_network", lab.scratch(), [], city.speed_kmh)  # The kernels are compiled or loaded.
        url = urls[name] = lab.scratch()
        seconds = version.call("import_network", url, city.files, city.speed_kmh)
        imports[name or "today"] = {"seconds": round(seconds, 2), "stored_mb": stored_mb(url)}
        version.call("import_drivers", url, city.driver_file(city.drivers))
    result: dict[str, Any] = {"import": imports}
    for kind in LIMITS:
        requests = city.requests(kind)
        for url in urls.values():
            requests = on_roads(url, requests)
        cases = {name: answered_by_sql(url, requests) for name, url in urls.items()}
        contenders = {name or "today": each.matching(urls[name], cases[name]) for name, each in versions.items()}
        result[kind] = race(contenders, cases[None])
    return result


def speeds(city: City) -> dict[str, Any]:
    """The network with a speed per road, against one speed for all."""
    lab, even = city.lab, City(city.lab, city.files)
    result = {}
    for kind in LIMITS:
        contenders = on_both(lab, even.live(), label="one speed")
        contenders |= on_both(lab, city.live(), city.cases(kind), "road speeds")
        result[kind] = race(contenders, even.cases(kind))
    return result


def log(city: City) -> dict[str, Any]:
    lab, cases = city.lab, city.cases("tight")
    empty, crowded = lab.scratch(city.live()), lab.scratch(city.live())
    on_crowded = lab.connect(crowded, log=True)
    match(on_crowded, cases[0].request)
    say(f"Filling a log with {lab.log_rows:,} matches")
    with psycopg.connect(crowded, autocommit=True) as db:
        names = [
            column.name for column in db.execute("TABLE sharek.match_log").description or () if column.name != "id"
        ]
        fill = sql.SQL(
            "INSERT INTO sharek.match_log (id, {0}) SELECT lpad(to_hex(n), 32, '0')::uuid, {0} "
            "FROM (TABLE sharek.match_log LIMIT 1) AS one, generate_series(1, %s) AS n"
        )
        db.execute(fill.format(sql.SQL(", ").join(map(sql.Identifier, names))), [lab.log_rows])
        db.execute("VACUUM ANALYZE sharek.match_log")
        db.execute("CHECKPOINT")
    contenders = {
        "no log": matching(lab.connect(empty)),
        "durable log": matching(lab.connect(empty, log=True)),
        f"durable log of {lab.log_rows:,} rows": matching(on_crowded),
    }
    return race(contenders, cases)


def http(city: City) -> dict[str, Any]:
    """Both sides log, as a service would. The client is the standard library's, on one connection."""
    cases, url = city.cases("tight"), city.lab.scratch(city.live())
    service = city.lab.connect(url, log=True)
    headers = {"Authorization": f"Bearer {Keys(service._database).create('bench')}", "Content-Type": "application/json"}
    command = [str(_SHAREK), "serve", "--port=0", f"--database={url}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        client = HTTPConnection("127.0.0.1", int(server.stderr.readline().rsplit(":")[-1]))

        def answer(request: Request) -> Offers:
            trip = {"origin": request.origin._asdict(), "destination": request.destination._asdict()}
            limits = {"max_wait_s": request.max_wait.total_seconds(), "max_price": float(request.max_price)}
            client.request("POST", "/v1/matches", json.dumps(trip | limits).encode(), headers)
            return [
                (o["driver_id"], o["wait_s"], o["price"]) for o in json.loads(client.getresponse().read())["offers"]
            ]

        try:
            contenders = {"in process": matching(service), "HTTP": Contender(timed(answer))}
            for contender in contenders.values():
                contender.turn([case.request for case in cases])
            result = race(contenders, cases, warm=False)
            peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
        finally:
            server.terminate()
    added_ms = result["HTTP"]["mean_ms"] - result["in process"]["mean_ms"]
    return result | {"added_ms": round(added_ms, 2), "worker_peak_mb": int(peak_kb) // 1024}


def prepare_fleet(city: City) -> None:
    for url in city.live(), city.larger():
        city.lab.connect(url, "memory")


def fleet(city: City) -> dict[str, Any]:
    lab, usual, larger = city.lab, city.live(), city.larger()
    result = {}
    for kind in LIMITS:
        contenders = on_both(lab, usual, label=f"{len(city.drivers):,}")
        contenders |= on_both(lab, larger, answered_by_sql(larger, city.requests(kind)), f"{len(city.tenfold):,}")
        result[kind] = race(contenders, city.cases(kind))
    return result
