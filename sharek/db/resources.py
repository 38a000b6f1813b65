"""The SQL and the migrations: inside the package in a wheel, and beside it in a checkout."""

import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent


@cache
def queries() -> dict[str, bytes]:
    """The statements of sql/queries, each under the name in its `-- name:` line."""
    found = {}
    for path in sorted((ROOT / "sql" / "queries").glob("*.sql")):
        for block in re.split(r"^-- name: ", path.read_text("utf-8"), flags=re.MULTILINE)[1:]:
            name, *lines = block.splitlines()
            found[name] = "\n".join(line for line in lines if not line.startswith("--")).strip().encode()
    return found
