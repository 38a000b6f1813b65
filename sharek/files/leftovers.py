"""What programs leave in a cell in place of a value. Read as an id or a tag, it would make strangers one person."""

import re

from sharek import checks
from sharek.errors import InvalidInputError

# In any language: #REF!, #NAME?, #BEZUG!, #N/A, #N/D, #NV; and the hashes of a number that does not fit.
_ERROR = re.compile(r"#[^\sa-z]+[!?]|#\w/\w{1,2}|#NV|#GETTING_DATA|#{3,}|Err:\d{3}")
_ROUNDED = re.compile(r"\+?\d([.,]\d+)?[Ee]\+\d+")
# Null and Nan are people's names too.
_NOTHING = re.compile(
    r"NULL|null|NaN|nan|NaT|\\N|None|(?i:n/a|n\.a\.?|<na>|[(<\[]null[)>\]]|undefined)|[-\u2013\u2014?]+"
)
_DOUBTFUL = re.compile(r"NA|Null|NAN|(?i:none|nil|no|false|tb[adc]|unknown|not applicable)")
_NO_BREAK = "\u00a0"
_GUARDED = re.compile(r"""="([^"]*)"|'('*)(.+)""", re.DOTALL)


def unguarded(text: str) -> str | None:
    """What is inside the two guards that keep text as it is: ="007", and '=x as `write_csv` writes it."""
    if not (found := _GUARDED.fullmatch(text)):
        return None
    if found[1] is not None:
        return found[1]
    return text[1:] if found[3][0] in "=+-@" or needs_guard(found[3]) else None


def refuse_error(text: str) -> None:
    if _ERROR.fullmatch(text):
        raise InvalidInputError(f"{checks.shown(text)} is a spreadsheet's error. Mend the cell's formula.")


def may_be_no_name(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (_ROUNDED, _NOTHING, _DOUBTFUL))


def needs_guard(text: str) -> bool:
    """Whether an import would refuse or change it."""
    return _NO_BREAK in text or any(pattern.fullmatch(text) for pattern in (_ROUNDED, _NOTHING, _ERROR))


def parse_name(text: str) -> str:
    """A space that was pasted from a web page is a plain one, since nobody can see the difference."""
    if _ROUNDED.fullmatch(text):
        raise InvalidInputError(
            f"{checks.shown(text)} is a long number that a spreadsheet has rounded. Format the column as text, and "
            "enter it again."
        )
    if _NOTHING.fullmatch(text):
        raise InvalidInputError(
            f"{checks.shown(text)} stands for no value. Fill the cell in, or empty it. "
            "In CSV, such a name needs an apostrophe before it."
        )
    return text.replace(_NO_BREAK, " ")
