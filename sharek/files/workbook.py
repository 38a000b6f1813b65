"""Excel's workbooks."""

import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, zip_longest
from pathlib import Path

from sharek import checks
from sharek.files.columns import Columns
from sharek.files.notes import Notes
from sharek.files.record import Record
from sharek.files.table import HEADER_WITHIN_ROWS, Table


def is_workbook(path: Path) -> bool:
    """By its content, whatever its name. A pipe is none, and must not be read twice."""
    with suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return "xl/workbook.xml" in archive.namelist()
    return False


def read_workbook(path: Path, columns: Columns, notes: Notes) -> Iterator[Record]:
    """The first visible sheet that has a header."""
    from sharek.files.sheets import Sheets  # Most files need no openpyxl, and it is slow to load.

    notes.unit, table = "row", Table(columns, notes)
    with path.open("rb") as file:
        sheets = Sheets(file, notes.name)
        for title in sheets.visible:
            rows = sheets.rows(title)
            first = [*islice(rows, HEADER_WITHIN_ROWS + 1)]
            for place, (row, following) in enumerate(zip_longest(first[:HEADER_WITHIN_ROWS], first[1:])):
                if taken := table.take_header(row, following):
                    if others := [checks.shown(other) for other in sheets.visible if other != title]:
                        notes.warn(f"only the sheet {checks.shown(title)} is read, and not {', '.join(others)}.")
                    return table.records(chain(first[place + taken :], rows))
    raise table.no_header()
