"""Bytes to text. A code page is never guessed: a byte that is not UTF-8 is kept, and refused if it matters."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from sharek import checks, limits
from sharek.errors import InvalidInputError

UNDECODED = re.compile("[\udc80-\udcff]")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip file, or a workbook that is damaged or not of the kind .xlsx",
    b"\xd0\xcf\x11\xe0": "a workbook of the kind .xls, or one with a password",
    b"\x1f\x8b": "compressed",
    b"PAR1\x15": "a Parquet file",
}


@contextmanager
def open_text(path: Path, encoding: str | None) -> Iterator[tuple[TextIO, bool]]:
    """The text, and whether it starts like JSON."""
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InvalidInputError(f"{checks.shown(encoding)} is not an encoding. Try cp1252 or utf-16.") from None
    try:
        with path.open("rb") as raw:
            if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
                raise InvalidInputError(f"{path.name} has {size:,} bytes; the limit is {limits.MAX_FILE_BYTES:,}.")
            start = raw.peek(4096)[:4096]
            encoding = _encoding(path.name, start, encoding)
            is_json = re.match(r'[\s\ufeff]*(\[\s*)?\{\s*"', start.decode(encoding, "ignore")) is not None
            if size > limits.MAX_FILE_ROWS and not is_json:
                _count_lines(path)
            yield io.TextIOWrapper(raw, encoding, "surrogateescape", newline=""), is_json
    except UnicodeError:
        raise InvalidInputError(f"{path.name} is cut short, or is not in {encoding}.") from None
    except OSError as error:
        raise InvalidInputError(f"{path} cannot be read: {error.strerror}.") from None


def _count_lines(path: Path) -> None:
    """Far quicker than reading the rows, so that an overlong file is refused before any work is done."""
    with path.open("rb") as raw:
        lines = sum(max(block.count(b"\n"), block.count(b"\r")) for block in iter(lambda: raw.read(1 << 20), b""))
    if lines > limits.MAX_FILE_ROWS + 1:
        raise InvalidInputError(f"{path.name} has {lines:,} lines; the limit is {limits.MAX_FILE_ROWS:,}. Split it.")


def _encoding(name: str, start: bytes, given: str | None) -> str:
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InvalidInputError(f"{name} is {kind}. Save it as plain CSV, or as .xlsx.")
    found = json.detect_encoding(start)
    return found if found in ("utf-8-sig", "utf-16", "utf-32") else given or found  # A byte-order mark wins.
