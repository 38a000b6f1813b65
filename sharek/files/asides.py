"""Rows that are no data: a section's title, a total or a note. A row that only lacks something is data, and bad."""

import re
from collections.abc import Mapping, Sequence

from sharek.files.columns import COORDINATES, SHAPES
from sharek.files.headings import is_dated
from sharek.files.values import is_bare_number

_TOTAL = re.compile(r"\b((sub|grand)?totaa?l\w?|sum(me|ma|a)?|somm[ae]|(ins)?gesamt\w*|count|average|mean)\b", re.I)
_TOTAL_ALONE = re.compile(r"((sub|grand)[ -]?)?total[es]?:?|(sum|summe|gesamt|average):?", re.I)
_NUMBER_AMONG_CELLS = re.compile(r"(?:^|[,;\t|]) *-?\d[\d.]*(?=[,;\t|]|$)")


def is_aside(own: Mapping[str, str], above: Mapping[str, str], cells: Sequence[str]) -> bool:
    """By field, its `own` texts and those of cells that are merged from `above`; and all its `cells` under headings."""
    filled = [*filter(None, cells)]
    if filled and _TOTAL_ALONE.fullmatch(filled[0]) and all(map(is_bare_number, (c.lstrip("-") for c in filled[1:]))):
        return True  # Somebody summed every column, the coordinates too.
    if own.get("origin_lon") and own.get("origin_lat"):
        return False
    if not any(text for field, text in own.items() if ":" not in field):
        return True
    core = [(field, text) for field, text in {**own, **above}.items() if text and _is_core(field)]
    if len({text for _, text in core}) != 1:
        return not core
    field, title = core[0]
    numbers = len(_NUMBER_AMONG_CELLS.findall(title))  # Several are a whole row, with another separator.
    if numbers > 1 or (numbers and field in COORDINATES):
        return False
    return filled == [title] or any(map(_TOTAL.search, filled))


def _is_core(field: str) -> bool:
    """Whether it says who, where or when."""
    return field.endswith("_id") or field in (*COORDINATES, *SHAPES, "weekdays", "hour") or is_dated(field)
