"""Finds PostgreSQL's programs on this machine. `python -m sharek.server.binaries` says whether they are there."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from sharek.errors import SetupError

_USUAL_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)
WHAT_TO_INSTALL = """Install PostgreSQL 14 or later, with PostGIS and pgRouting:
  Debian 12       apt-get install postgresql-15 postgresql-15-postgis-3 postgresql-15-pgrouting
  Ubuntu 24.04    apt-get install postgresql-16 postgresql-16-postgis-3 postgresql-16-pgrouting
  Fedora          dnf install postgresql-server postgis pgRouting
  macOS           brew install pgrouting
If its programs are in an unusual folder, name that in SHAREK_PG_BIN.
Or install Docker, or set SHAREK_DATABASE_URL to a server that has all three."""


def find_binaries(major: str | None = None) -> Path:
    """The folder of the newest PostgreSQL (or of this major version) that has both extensions."""
    for folder in _folders():
        if (folder / "initdb").exists() and _has_extensions(folder) and (major is None or major == _major(folder)):
            return folder
    wanted = f"PostgreSQL {major}, which made the private server's files," if major else "PostgreSQL"
    raise SetupError(f"No {wanted} was found with PostGIS and pgRouting. {WHAT_TO_INSTALL}")


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("SHAREK_PG_BIN"):
        yield Path(chosen)
        return
    if on_path := shutil.which("initdb"):
        yield Path(on_path).resolve().parent
    for pattern in _USUAL_PLACES:
        yield from sorted(Path("/").glob(pattern), reverse=True)


def _output(*command: str | Path) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=30, check=False).stdout.strip()
    except OSError:
        return ""


def _major(folder: Path) -> str:
    return next(iter(re.findall(r"\d+", _output(folder / "initdb", "--version"))), "")


def _has_extensions(folder: Path) -> bool:
    share = Path(_output(folder / "pg_config", "--sharedir") or "/usr/share/pgsql")
    return all((share / "extension" / f"{name}.control").exists() for name in ("postgis", "pgrouting"))


if __name__ == "__main__":
    try:
        print(find_binaries())
    except SetupError as error:
        sys.exit(str(error))
