"""Results as short tables, and in results.json."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any


def tables(title: str, result: Mapping[Any, Any]) -> Iterator[str]:
    """A mapping of mappings of numbers is a table. Anything deeper is several."""
    nested = {name: each for name, each in result.items() if isinstance(each, Mapping)}
    rows = {name: each for name, each in nested.items() if not any(isinstance(v, Mapping) for v in each.values())}
    if rows or len(nested) < len(result):
        yield f"\n{title}"
    if rows:
        columns = [*dict.fromkeys(column for row in rows.values() for column in row)]
        cells = [["", *columns], *([str(name), *(str(row.get(c, "")) for c in columns)] for name, row in rows.items())]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for name, *numbers in cells:
            yield "  ".join(("", name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:])))
    yield from (f"  {name}: {each}" for name, each in result.items() if name not in nested)
    for name, each in nested.items():
        if name not in rows:
            yield from tables(f"{title}: {name}", each)


def merge(out: Path, part: str, result: object, run: object) -> dict[str, Any]:
    """Replace one part's results, and the note of how it was run. Returns all that the file holds."""
    path = out / "results.json"
    results: dict[str, Any] = json.loads(path.read_text()) if path.exists() else {}
    results |= {part: result, "runs": results.get("runs", {}) | {part: run}}
    path.write_text(json.dumps(results, indent=1))
    return results
