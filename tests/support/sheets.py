"""Tables as workbooks and as CSV."""

import csv
import io
import zipfile
from typing import NamedTuple

import openpyxl


class Cell(NamedTuple):
    """A value in a format, and what a spreadsheet shows for it."""

    value: object
    format: str = "General"
    shown: str = ""


def workbook(*sheets, merged=(), edit=lambda book: None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Site {number}")
        for row_number, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                own = sheet.cell(row_number, column, cell.value if isinstance(cell, Cell) else cell)
                if isinstance(cell, Cell):
                    own.number_format = cell.format
        for cells in merged:
            sheet.merge_cells(cells)
    edit(book)
    book.save(saved)
    return saved.getvalue()


def as_csv(rows, separator=","):
    """As a spreadsheet saves it, with as many cells in every line."""
    saved, width = io.StringIO(), max(map(len, rows))
    shown = ([cell.shown if isinstance(cell, Cell) else cell for cell in row] for row in rows)
    csv.writer(saved, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in shown)
    return saved.getvalue()


def repacked(content, change, part="sheet1"):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith((part, f"{part}.xml")) else old.read(name))
    return saved.getvalue()
