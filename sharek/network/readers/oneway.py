"""A table's one-way column. What a letter means depends on the other values beside it."""

from collections.abc import Collection
from typing import NamedTuple

# Whether a road is open from its source to its target, and back.
Directions = tuple[bool, bool]
_BOTH, _ALONG, _AGAINST, _NEITHER = (True, True), (True, False), (False, True), (False, False)
NO = ("", "0", "no", "false", "f", "n")
_WORDS = (
    dict.fromkeys((*NO, "2", "3", "b", "both", "unknown", "alternating"), _BOTH)
    | dict.fromkeys(("1", "yes", "true", "t", "y", "ft", "forward"), _ALONG)
    | dict.fromkeys(("-1", "reverse", "reversed", "tf", "backward"), _AGAINST)
    | {"reversible": _NEITHER}
)


class Reading(NamedTuple):
    """`note` says how letters were taken, and `is_guess` whether they could as well mean something else."""

    meanings: dict[str, Directions]
    note: str = ""
    is_guess: bool = False


def plain(value: str | None) -> str:
    """In lower case, and a whole number without its decimals."""
    whole, _, decimals = (text := (value or "").strip().lower()).partition(".")
    return text if decimals.strip("0") else whole


def reading_of(values: Collection[str], *, is_geofabrik: bool) -> Reading:
    if "f" in values or "t" in values:
        if "b" in values or is_geofabrik:
            note = "B as two-way, F as along the line only, and T as against it only"
            return Reading(_WORDS | {"f": _ALONG, "t": _AGAINST}, note)
        return Reading(_WORDS, "T as true (one-way along the line) and F as false (two-way), since it has no B", True)
    if "n" in values and ("ft" in values or "tf" in values):
        return Reading(_WORDS, "N as two-way, though beside FT and TF it often means closed", True)
    return Reading(_WORDS)
