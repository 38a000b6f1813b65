"""The SQL and the migrations: inside the package in a wheel, and beside it in a checkout."""

import hashlib
import json
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent
# In the order in which they are applied.
CODE = (
    "sql/functions/*.sql",
    "sql/functions/roads/*.sql",
    "sql/functions/rides/*.sql",
    "sql/functions/matching/*.sql",
    "sql/functions/standing/*.sql",
    "sql/functions/shifts/*.sql",
    "sql/functions/map/*.sql",
    "sql/triggers.sql",
    "sql/views/*.sql",
)


@cache
def code_version() -> str:
    """A digest of the functions, triggers and views that `sharek init` applies."""
    texts = (path.read_text("utf-8") for pattern in CODE for path in sorted(ROOT.glob(pattern)))
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


def zone_links() -> str:
    """As JSON: each other name of a time zone, with its present name."""
    rules = files("tzdata.zoneinfo").joinpath("tzdata.zi").read_text("utf-8")
    return json.dumps({other: present for present, other in re.findall(r"^L (\S+) (\S+)", rules, re.MULTILINE)})


@cache
def queries() -> dict[str, bytes]:
    """The statements of sql/queries, each under the name in its `-- name:` line."""
    found = {}
    for path in sorted((ROOT / "sql" / "queries").glob("*.sql")):
        for block in re.split(r"^-- name: ", path.read_text("utf-8"), flags=re.MULTILINE)[1:]:
            name, *lines = block.splitlines()
            found[name] = "\n".join(line for line in lines if not line.startswith("--")).strip().encode()
    return found
