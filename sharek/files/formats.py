"""A number as its cell's format shows it: a date, a time of day, a duration, a percentage, or with words around it.

The format says what kind of value it is. Digits that it rounds away are kept, and so is the year of a date.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache, partial

from openpyxl.utils.datetime import from_excel

from sharek.model import WEEKDAYS

# Text in quotes or after a backslash; padding; a bracket, such as a colour or a currency; or one character of code.
_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[(?![hms]+\])[^\]]*\]|(?P<code>General|.)', re.I)
_LONGEST_CODE = 255
_DIGITS = 15  # that a spreadsheet keeps of a number


def formatted(number: float, code: str, epoch: datetime) -> str:
    try:
        return _writer(code, epoch)(number)
    except OverflowError:
        return "########"


@lru_cache(maxsize=1024)
def _writer(code: str, epoch: datetime) -> Callable[[float], str]:
    """By the format's first section, which is for positive numbers."""
    symbols, words = "", [""]  # The words that stand before each digit, and after the last.
    for token in _TOKEN.finditer(code[:_LONGEST_CODE]):
        symbol = (token["code"] or "").lower().replace("general", "#")
        if symbol == ";":
            break
        symbols += symbol
        if symbol in ("0", "#", "?"):
            words.append("")
        elif symbol not in (".", ",", "@"):
            words[-1] += token["quoted"] or token["escaped"] or (token["code"] or "")
    has_half = "am/pm" in symbols or "a/p" in symbols
    symbols = symbols.replace("am/pm", "").replace("a/p", "")
    if "[" in symbols or ("s" in symbols and "h" not in symbols):
        return _duration
    if re.search("[dyh]|mm", symbols):
        return partial(_moment, symbols, has_half, epoch)
    if len(words) == 1 or re.search("e[+-]|/", symbols):
        return _plain
    return partial(_number, symbols, words)


def _plain(value: float) -> str:
    """With more digits than a spreadsheet keeps, the last ones are lost, and the exponent shows that."""
    text = f"{value:.{_DIGITS}G}"
    return f"{Decimal(text):f}" if "E-" in text else text


def _number(symbols: str, words: list[str], value: float) -> str:
    """`000-000` and `"EMP"000` make ids, and `0 "min"` gives a unit."""
    text = _plain(abs(value) * (100 if "%" in symbols else 1))
    if text.isdigit() and "." not in symbols:
        digits = text.zfill(symbols.count("0"))
        before = [*[""] * len(digits), *words[1:-1]][-len(digits) :]
        text = "".join(map(str.__add__, before, digits))
    return f"{'-' * (value < 0)}{words[0]}{text}{words[-1]}"


def _duration(days: float) -> str:
    """With its seconds, so that it cannot be taken for minutes."""
    seconds, milliseconds = divmod(round(abs(days) * 86_400_000), 1000)
    fraction = f".{milliseconds:03}" if milliseconds else ""
    return f"{'-' * (days < 0)}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"


def _moment(symbols: str, has_half: bool, epoch: datetime, days: float) -> str:
    value = from_excel(days, epoch)
    at = datetime.combine(date.min, value) if isinstance(value, time) else value
    day = "" if isinstance(value, time) or not re.search("[dy]|^[^h]*$", symbols) else str(at.date())
    if day and "h" not in symbols:
        return WEEKDAYS[at.weekday()] if re.fullmatch("ddd+", symbols) else day
    spec = "milliseconds" if at.microsecond else "seconds" if at.second or "s" in symbols else "minutes"
    clock = at.time().isoformat(spec)
    if has_half:
        clock = f"{(at.hour - 1) % 12 + 1}{clock[2:]} {'AP'[at.hour // 12]}M"
    return f"{day} {clock}".strip()
