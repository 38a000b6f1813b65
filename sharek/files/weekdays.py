"""Days of the week as people write them: in one cell, or with a column for each."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise, product

from sharek import checks
from sharek.errors import InvalidInputError
from sharek.files.times import SEPARATORS, as_typed
from sharek.model import WEEKDAYS

_GROUPS = {
    r"week ?days?|work(?:ing)? ?days?|business days?": "mon-fri",
    r"week ?ends?": "sat-sun",
    r"daily|every ?day|all(?: days| week)?": "mon-sun",
}
# American timetables write R for Thursday.
_INITIALS = {"m": (0,), "t": (1, 3), "w": (2,), "r": (3,), "f": (4,), "s": (5, 6)}
_RUN_TOGETHER = re.compile("mon?|tue?|wed?|thu?|fri?|sat?|sun?|[mtwrfs]")


def parse_weekdays(text: str) -> tuple[str, ...]:
    """`mon wed`, `Mon-Fri`, `Fri-Mon`, `MWF`, `weekdays`, `weekends` or `daily except Sun`. `once` has none."""
    typed = as_typed(text)
    if typed in ("once", "none", "-"):
        return ()
    if re.search(r"\d", typed):
        raise _refusal(text, ": a numbered week may start on Sunday or on Monday")
    wanted, *unwanted = re.split(r"\b(?:except|excluding|but not|not)\b", typed, maxsplit=1)
    days = _days(wanted or "daily" if unwanted else wanted)
    if unwanted and not (_days(unwanted[0]) and (days := days - _days(unwanted[0]))):
        raise _refusal(text)
    return tuple(WEEKDAYS[day] for day in sorted(days))


def day_columns(keys: Sequence[str]) -> dict[str, int]:
    """Each day's place in a header. None has one unless they are surely days: Mo, Di, Mi, Do, Fr has two lookalikes."""
    names = [re.sub("^(runs|works|on|is)+", "", key) for key in keys]
    if initials := re.search(r"(?<![^ ])(su? )?m tu? w (th?|r) f( sa?( su?)?)?(?![^ ])", " ".join(names)):
        start, words = " ".join(names)[: initials.start()].count(" "), initials[0].split()
        return {WEEKDAYS[(n - bool(initials[1])) % 7]: start + n for n in range(len(words))}
    found = {}
    for place, name in enumerate(names):
        with suppress(InvalidInputError):
            found[_named(name)] = place
    are_adjacent = len(found) > 1 and max(found.values()) - min(found.values()) == len(found) - 1
    return found if are_adjacent or found.keys() >= {*WEEKDAYS[:5]} else {}


def _days(typed: str) -> set[int]:
    for names, days in _GROUPS.items():
        typed = re.sub(rf"\b(?:{names})\b", days, typed)
    typed = re.sub(r" ?(?:-|\.\.) ?| (?:to|through|thru) ", "-", typed)
    chosen, listed = set[int](), list[tuple[int, ...]]()
    for word in filter(None, re.split(rf"{SEPARATORS}|[/+&()]|\b(?:and|every|on)\b", typed)):
        parts = [_candidates(part) for part in word.split("-")]
        if len(parts) != 2:  # Mon-Wed-Fri is a list.
            listed += [day for part in parts for day in part]
        elif all(len(part) == len(part[0]) == 1 for part in parts):
            [(first,)], [(last,)] = parts
            chosen.update((first + n) % 7 for n in range((last - first) % 7 + 1))
        else:
            raise _refusal(word)
    return chosen | _in_order(listed, typed)


def _candidates(word: str) -> list[tuple[int, ...]]:
    """For each day that the word names, those that it could be."""
    with suppress(InvalidInputError):
        return [(WEEKDAYS.index(_named(word.removesuffix("."))),)]
    pieces = _RUN_TOGETHER.findall(word)
    if not pieces or "".join(pieces) != word:
        raise _refusal(word)
    days = [_INITIALS.get(piece) or (WEEKDAYS.index(_named(piece)),) for piece in pieces]
    if len(days) > len(WEEKDAYS) or not _readings(days):  # Or any word of such letters would be days.
        raise _refusal(word)
    return days


def _in_order(listed: Sequence[tuple[int, ...]], typed: str) -> set[int]:
    """A T or an S is settled by its place among the others, as in MTWTF."""
    if all(len(days) == 1 for days in listed):
        return {day for (day,) in listed}
    if len(listed) > len(WEEKDAYS) or len(readings := _readings(listed)) != 1:
        raise _refusal(typed, ": T and S could each be two")
    return set(*readings)


def _readings(listed: Sequence[tuple[int, ...]]) -> set[frozenset[int]]:
    """Those that go forward through one week, from a Monday or a Sunday."""
    return {
        frozenset(days)
        for days, shift in product(product(*listed), (0, 1))
        if all((a + shift) % 7 < (b + shift) % 7 for a, b in pairwise(days))
    }


def _named(word: str) -> str:
    return checks.weekday(re.sub("(?<=day)s$|(?<=^wed)s$", "", word))


def _refusal(text: str, why: str = "") -> InvalidInputError:
    return InvalidInputError(f"{checks.shown(text)} is not a weekday{why}. Use {', '.join(WEEKDAYS)}.")
