"""OSRM's table service on the loopback address, on a contraction hierarchy of the same edges."""

import hashlib
import json
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import psycopg
import shapely

from benchmarks.lab import say
from benchmarks.peers.peer import NO_WAY, Ints, Peer, Position


class Osrm(Peer):
    def __init__(self, url: str, port: int) -> None:
        super().__init__(url)
        with psycopg.connect(url) as db:
            rows = db.execute("SELECT ST_AsBinary(geom) FROM sharek.edge ORDER BY id").fetchall()
        self.lines: Any = shapely.from_wkb([row[0] for row in rows])
        self._http, self._lengths = HTTPConnection("127.0.0.1", port), self.edges[:, 2].clip(1)

    def lengths(self, rider: Position, others: Ints, *, to_rider: bool) -> Ints:
        edges, offsets = np.column_stack((rider, others))
        points = shapely.line_interpolate_point(self.lines[edges], offsets / self._lengths[edges], normalized=True)
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in shapely.get_coordinates(points).tolist())
        one = "destinations" if to_rider else "sources"
        path = f"/table/v1/car/{places}?{one}=0&skip_waypoints=true&generate_hints=false&snapping=any"
        try:
            self._http.request("GET", path)
            response = self._http.getresponse()
        except ConnectionError:  # The server ends a connection that has been idle.
            self._http.close()
            self._http.request("GET", path)
            response = self._http.getresponse()
        metres = [value for row in json.loads(response.read())["durations"] for value in row]
        return np.rint(np.nan_to_num(np.array(metres[1:], np.float64) * 100, nan=NO_WAY)).astype(np.int64)


@contextmanager
def running_osrm(python: str, folder: Path, url: str) -> Iterator[Osrm]:
    """The programs and the contracted graph are kept in `folder`, for the next run."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    osrm, programs = Osrm(url, port), _install(python, folder / "osrm")
    graph = folder / "osrm" / f"{hashlib.sha256(osrm.edges.tobytes()).hexdigest()[:12]}.osrm"
    if not graph.with_suffix(".osrm.hsgr").exists():
        say("Contracting the graph for OSRM")
        extract = _write_extract(graph.with_suffix(".osm.pbf"), osrm.edges, osrm.lines)
        profile = Path(__file__).with_suffix(".lua")
        subprocess.run([programs / "osrm-extract", "--verbosity=ERROR", "--profile", profile, extract], check=True)
        subprocess.run([programs / "osrm-contract", "--verbosity=ERROR", graph], check=True)
    options = "--verbosity=ERROR", "--ip=127.0.0.1", f"--port={port}", "--max-table-size=100000", "--threads=1"
    with subprocess.Popen([programs / "osrm-routed", *options, graph]) as server:
        try:
            while server.poll() is None:
                with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield osrm
        finally:
            server.terminate()


def _install(python: str, home: Path) -> Path:
    if not any(home.glob("env/lib/*/site-packages/osrm/bin")):
        subprocess.run([python, "-m", "venv", home / "env"], check=True)
        subprocess.run([home / "env/bin/pip", "install", "--quiet", "osrm-bindings==26.10.0"], check=True)
    return next(home.glob("env/lib/*/site-packages/osrm/bin"))


def _write_extract(path: Path, edges: Ints, lines: Any) -> Path:
    places: dict[int, tuple[float, ...]] = {}
    bends, ways = count(2 + int(edges[:, :2].max())), []
    for (source, target, length_cm, forward, backward), line in zip(edges.tolist(), lines, strict=True):
        nodes = [source + 1, *(next(bends) for _ in line.coords[1:-1]), target + 1]
        places.update(zip(nodes, line.coords, strict=True))
        tags = {"forward": bool(forward), "backward": bool(backward), "metres": length_cm / 100}
        ways.append((nodes, {key: str(value) for key, value in tags.items()}))
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for node, (lon, lat) in sorted(places.items()):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(lon, lat)))
        for number, (nodes, words) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=words))
    return path
