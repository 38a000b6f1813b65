"""A match's time: against the peers, and with the log, HTTP, a larger fleet or a speed per road."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import psycopg

from benchmarks.peers.osrm import running_osrm
from benchmarks.peers.pgrouting import PlainPgRouting
from benchmarks.peers.routingkit import RoutingKit
from benchmarks.peers.search import Edges, answering
from benchmarks.timing import Contender, matching, race
from benchmarks.workload import LIMITS, City, Offers, answered_by_sql, more_drivers, say
from sharek import Request
from sharek.keys import Keys

SHAREK = Path(sys.executable).with_name("sharek")
MILAN = Path("../shared/data/milan/milan.osm.pbf")


def peers(city: City) -> dict[str, Any]:
    lab, edges = city.lab, Edges(city.url)
    with ExitStack() as stack:
        plain = PlainPgRouting(stack.enter_context(psycopg.connect(city.url, autocommit=True)), edges)
        contenders = {
            "SHAREK": matching(lab.connect(city.url)),
            "RoutingKit": Contender(answering(lab.connect(city.url), RoutingKit(city.url, edges))),
            "plain pgRouting": Contender(answering(lab.connect(city.url), plain, at_once=True), every=19),
        }
        if lab.osrm_python:  # It snaps again, to a millionth of a degree, so a few answers may differ.
            osrm = stack.enter_context(running_osrm(lab.osrm_python, lab.out, city.url, edges))
            contenders["OSRM"] = Contender(answering(lab.connect(city.url), osrm), every=3, must_be_exact=False)
        return {kind: race(contenders, city.cases(kind)) for kind in LIMITS}


def log(city: City) -> dict[str, Any]:
    lab, rows = city.lab, city.lab.count(20_000_000) if city.lab.share >= 1 else 200_000
    crowded = city.with_fleet(city.drivers)
    on_crowded = matching(lab.connect(crowded, log=True))
    on_crowded.answer(city.requests["tight"][0])
    say(f"Filling a log with {rows:,} matches")
    with psycopg.connect(crowded, autocommit=True) as db:
        columns = ", ".join(column.name for column in db.execute("TABLE sharek.match_log").description[1:])  # type: ignore[index]
        db.execute("CREATE TEMP TABLE one AS TABLE sharek.match_log")
        db.execute(
            f"INSERT INTO sharek.match_log SELECT lpad(to_hex(n), 32, '0')::uuid, {columns} "
            "FROM one, generate_series(1, %s) AS n",
            [rows],
        )
        db.execute("VACUUM ANALYZE sharek.match_log")
        db.execute("CHECKPOINT")
    contenders = {
        "no log": matching(lab.connect(city.url)),
        "durable log": matching(lab.connect(city.url, log=True)),
        f"durable log of {rows:,} rows": on_crowded,
    }
    return race(contenders, city.cases("tight"))


def http(city: City) -> dict[str, Any]:
    """Both sides log, as a service would. The client is the standard library's, on one connection."""
    service = city.lab.connect(city.url, log=True)
    headers = {"Authorization": f"Bearer {Keys(service._database).create('bench')}", "Content-Type": "application/json"}
    command = [str(SHAREK), "serve", "--port=0", f"--database={city.url}"]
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
            cases = city.cases("tight")
            for case in cases:
                matching(service).answer(case.request)
            for case in cases:
                answer(case.request)
            result = race({"in process": matching(service), "HTTP": Contender(answer)}, cases, warm=False)
            peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
        finally:
            server.terminate()
    added_ms = result["HTTP"]["mean_ms"] - result["in process"]["mean_ms"]
    return result | {"added_ms": round(added_ms, 2), "worker_peak_mb": int(peak_kb) // 1024}


def fleet(city: City) -> dict[str, Any]:
    lab, usual = city.lab, city.lab.connect(city.url)
    url = city.with_fleet(more_drivers(usual, city.drivers, 10 * len(city.drivers)))
    result = {}
    for kind in LIMITS:
        cases = city.cases(kind, 300)
        larger = matching(lab.connect(url), answered_by_sql(url, [case.request for case in cases]))
        result[kind] = race({f"{len(city.drivers):,}": matching(usual), f"{10 * len(city.drivers):,}": larger}, cases)
    return result


def speeds(city: City) -> dict[str, Any]:
    """On the given network if it has speeds, or else on Milan."""
    lab, files = city.lab, city.files if city.files[0].suffix != ".zip" or not MILAN.exists() else [MILAN]
    even, uneven = City(lab, files, 40), City(lab, files, None)
    result: dict[str, Any] = {"network": even.network.source}
    for kind in LIMITS:
        own = matching(lab.connect(uneven.url), uneven.cases(kind, 300))
        result[kind] = race({"one speed": matching(lab.connect(even.url)), "road speeds": own}, even.cases(kind, 300))
    return result
