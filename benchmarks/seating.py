"""Seating a whole staff: the cars against the time limit, and the time and memory of seating and of booking."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.lab import say
from benchmarks.rosters import roster_of, rostered
from benchmarks.workload import City
from sharek import ShiftPlan
from sharek.model import WEEKDAYS
from sharek.shifts.solve import compile_kernels

_SMALL_LIMITS_S, _LARGE_LIMITS_S, _QUICK_LIMITS_S = (1, 2, 4, 8, 15, 30), (8, 15, 30, 60, 120, 240), (0.5,)
# A child's peak begins at its parent's size, so a small process stands between.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def seating(city: City) -> dict[str, Any]:
    """For a tenth of the roster and for all of it. Each figure is of a whole command, with its kernels compiled."""
    compile_kernels()
    roster = roster_of(city)
    tenth, limits_s = roster[: len(roster) // 10], (_SMALL_LIMITS_S, _LARGE_LIMITS_S)
    small_s, large_s = (_QUICK_LIMITS_S, _QUICK_LIMITS_S) if city.lab.quick else limits_s
    week = [replace(each, weekdays=WEEKDAYS, until=each.arrive_by.date() + timedelta(days=6)) for each in tenth]
    return {
        f"{len(tenth):,} people": _seat_and_book(city, tenth, small_s),
        f"{len(roster):,} people": _seat_and_book(city, roster, large_s),
        f"a week of {len(tenth):,}": _seat_and_book(city, week, small_s[len(small_s) // 2 :][:1]),
    }


def _seat_and_book(city: City, plans: Sequence[ShiftPlan], limits_s: Sequence[float]) -> dict[str, Any]:
    """The seating of the last limit is booked."""
    url = rostered(city, plans)
    result: dict[str, Any] = {}
    with TemporaryDirectory() as folder:
        given, booked = Path(folder, "seating.json"), Path(folder, "booked.json")
        for limit_s in limits_s:
            say(f"Seating {len(plans):,} people within {limit_s} s a day")
            cost = _command(url, given, "seat", "--time-limit", f"{limit_s}s")
            found = json.loads(given.read_text())
            result[f"seat, {limit_s} s a day"] = cost | found["totals"]
        rides = sum(len(car["rider_ids"]) for car in found["cars"])
        return result | {"book": _command(url, booked, "book", str(given)) | {"rides": rides}, "alone": found["alone"]}


def _command(url: str, output: Path, *arguments: str) -> dict[str, float]:
    command = sys.executable, "-c", _MEASURED, str(Path(sys.executable).with_name("sharek")), "shifts", *arguments
    started, environment = time.perf_counter(), os.environ | {"SHAREK_DATABASE_URL": url}
    with output.open("w") as out:
        run = subprocess.run((*command, "--json"), stdout=out, stderr=subprocess.PIPE, env=environment, text=True)
    if run.returncode:
        raise RuntimeError(run.stderr)
    return {"seconds": round(time.perf_counter() - started, 1), "peak_mb": int(run.stderr.split()[-1]) // 1024}
