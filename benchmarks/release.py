"""A version of SHAREK in a process of its own: an earlier release, or this one."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.lab import Lab
from benchmarks.timing import Contender
from benchmarks.workload import Case, City
from sharek import Request
from sharek.model.declared import declared

_CHECKOUT = Path(__file__).resolve().parents[1]


class Version:
    """It ends with the part. Without a `revision`, it is the working tree."""

    def __init__(self, lab: Lab, revision: str | None) -> None:
        home = unpacked(lab, revision) if revision else _CHECKOUT
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
        environment = os.environ | {"PYTHONPATH": str(home)}
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._process = lab.cleanup.enter_context(process)
        if (found := self.call("home")) != str(home):
            raise RuntimeError(f"The worker runs the SHAREK in {found}, and not that in {home}.")

    def call(self, function: str, *arguments: object) -> Any:
        """One of worker.py."""
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump((function, arguments), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def answering(self, function: str, url: str, cases: Sequence[Case] | None = None, **options: object) -> Contender:
        """By a function of worker.py that takes requests. `options` are for `Sharek.connect`."""
        return Contender(lambda requests: self.call(function, url, [*map(arguments_of, requests)], options), cases)

    def matching(self, url: str, cases: Sequence[Case] | None = None, **options: object) -> Contender:
        return self.answering("match", url, cases, **options)

    def booking(self, url: str, **options: object) -> Contender:
        return self.answering("book", url, None, **options)


def released(city: City) -> str:
    """The earlier release's own database of the network and its drivers."""
    lab = city.lab

    def fill(url: str) -> None:
        version = Version(lab, lab.release)
        version.call("import_network", url, city.files, city.speed_kmh)
        version.call("import_drivers", url, city.driver_file(city.drivers))

    return lab.kept(f"{city.name}-release-{commit_of(lab.release)}", fill, own=False)


def arguments_of(request: Request) -> dict[str, Any]:
    """Only those that differ from their defaults, since an earlier release may lack the others."""
    given = {name: value for name, default, *_ in declared(Request) if (value := getattr(request, name)) != default}
    return given | {"origin": tuple(request.origin), "destination": tuple(request.destination)}


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=_CHECKOUT, stdout=subprocess.PIPE, check=True).stdout


def commit_of(revision: str | None) -> str:
    return _git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}").decode()[:10]


def unpacked(lab: Lab, revision: str) -> Path:
    commit = commit_of(revision)
    home, draft = lab.folder / commit, lab.folder / f"{commit}.{os.getpid()}"
    if not home.exists():
        draft.mkdir()
        subprocess.run(["tar", "-x", "-C", draft], input=_git("archive", commit), check=True)
        draft.rename(home)
    return home
