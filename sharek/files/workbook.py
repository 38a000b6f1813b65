"""Excel's workbooks. A cell is read as the text that a CSV file of it would hold."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.columns import Columns
from sharek.files.record import UNCOMPUTED, Record
from sharek.files.table import HEADER_WITHIN_ROWS, Table


def is_workbook(path: Path) -> bool:
    """By its content, whatever its name. A pipe is none, and must not be read twice."""
    with suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return "xl/workbook.xml" in archive.namelist()
    return False


def read_workbook(path: Path, columns: Columns, warn: Callable[[str], None]) -> Iterator[Record]:
    """The first visible sheet that has a header."""
    table = Table(path.name, "row", columns, warn)
    with _opened(path) as (results, formulas):
        titles = [sheet.title for sheet in results.worksheets if sheet.sheet_state == "visible"]
        for title in titles:
            rows = _rows(path.name, results[title], formulas[title])
            if any(table.take_header(*row) for row in islice(rows, HEADER_WITHIN_ROWS)):
                if others := [checks.shown(other) for other in titles if other != title]:
                    warn(f"only the sheet {checks.shown(title)} is read, and not {', '.join(others)}.")
                yield from filter(None, (table.record(*row) for row in rows))
                return
    raise table.no_header()


@contextmanager
def _opened(path: Path) -> Iterator[list[Any]]:
    """Twice, since openpyxl gives either the formulas' results or the formulas."""
    import openpyxl  # Most files need none, and it is slow to load.

    with ExitStack() as stack:
        with _if_damaged(path.name), zipfile.ZipFile(path) as archive:
            # zipfile gives no more of a member than its stated size.
            if (size := sum(member.file_size for member in archive.infolist())) > limits.MAX_WORKBOOK_BYTES:
                raise InvalidInputError(
                    f"{path.name} unpacks to {size:,} bytes; the limit is {limits.MAX_WORKBOOK_BYTES:,}. "
                    "Save it as CSV."
                )
            files = {data_only: stack.enter_context(path.open("rb")) for data_only in (True, False)}
            books = [
                stack.enter_context(closing(openpyxl.load_workbook(file, True, data_only=data_only, keep_links=False)))
                for data_only, file in files.items()
            ]
        yield books


def _rows(name: str, results: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    with _if_damaged(name):
        for sheet in (results, formulas):
            sheet.reset_dimensions()  # Some programs state them wrongly.
        for number, rows in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
            if number > limits.MAX_FILE_ROWS:
                raise InvalidInputError(f"{name} has over {limits.MAX_FILE_ROWS:,} rows, which is the limit. Split it.")
            yield number, [*map(_text, *rows)]


def _text(cell: Any, source: Any) -> str:
    match value := cell.value:
        case None:  # A result that is empty text has the type `str`.
            return UNCOMPUTED if source.data_type == "f" and cell.data_type != "str" else ""
        case bool():
            return str(value).upper()
        case datetime() if value.time() == time(0) and "h" not in cell.number_format.lower():
            return str(value.date())
        case int() | float() if value % 1 == 0:
            return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
    return str(value)


@contextmanager
def _if_damaged(name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl lets those of zipfile, zlib, the XML parser and its own code through.
        raise InvalidInputError(f"{name} is a damaged workbook: {checks.shown(str(error))}.") from None
