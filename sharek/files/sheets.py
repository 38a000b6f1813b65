"""A workbook's sheets, as rows of the text that their cells show.

openpyxl opens the workbook, but the cells are read here: its streaming reader has no merged cells, gives either a
formula or its result, and builds every empty cell.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any
from xml.etree.ElementTree import Element, XMLPullParser, fromstring

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_ISO8601, to_excel
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import ARC_STYLE, ARC_WORKBOOK, SHEET_MAIN_NS

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.files.formats import formatted
from sharek.files.record import UNCOMPUTED
from sharek.files.table import Merge, Row

_ROW, _MERGE, _VALUE, _FORMULA = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "mergeCell", "v", "f"))
# Cutting out rows of formats alone is twenty times as fast as parsing them. One that has no number must still count.
_EMPTY = rb"[^>]*+>(?:(?<=/>)|(?:\s*+<\1c\b[^>]*+>(?:(?<=/>)|</\1c>))*+\s*+</\1row>)"
_NUMBERED_EMPTY_ROW = re.compile(rb"<(x:|)row r=" + _EMPTY + rb"\s*+(?=<\1row r=)")
_OTHER_EMPTY_ROW = re.compile(rb"<(x:|)row\b(?![^>]* r=)" + _EMPTY)


class Sheets:
    def __init__(self, file: IO[bytes], name: str) -> None:
        self._name = name
        with self._if_damaged():
            self._book = book = ExcelReader(file, read_only=True, keep_links=False)
            # zipfile gives no more of a member than its stated size.
            if (size := sum(member.file_size for member in book.archive.infolist())) > limits.MAX_WORKBOOK_BYTES:
                raise InvalidInputError(
                    f"{name} unpacks to {size:,} bytes; the limit is {limits.MAX_WORKBOOK_BYTES:,}. Save it as CSV."
                )
            book.read_manifest()
            book.read_strings()
            book.read_workbook()
            self.visible = {tab.name: part.target for tab, part in book.parser.find_sheets() if tab.state == "visible"}
            self._is_uncalculated = any(
                each.get("fullCalcOnLoad") in ("1", "true") for each in self._find(ARC_WORKBOOK, "{*}calcPr")
            )
            codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
            for each in self._find(ARC_STYLE, "{*}numFmts/*"):
                codes[each.attrib["numFmtId"]] = each.attrib["formatCode"]
            styles = enumerate(self._find(ARC_STYLE, "{*}cellXfs/*"))
            self._formats = {str(number): codes.get(style.get("numFmtId", "0"), "") for number, style in styles}

    def rows(self, title: str) -> Iterator[Row]:
        """Those that hold something. A sheet lists its merged cells last, so all of it is read first."""
        texts, merges, number = defaultdict[int, dict[int, str]](dict), defaultdict[int, list[Merge]](list), 0
        with self._if_damaged(), self._book.archive.open(self.visible[title]) as sheet:
            for element in _elements(sheet):
                if element.tag == _ROW:
                    if (number := int(float(element.get("r", number + 1)))) > (most := limits.MAX_FILE_ROWS):
                        raise InvalidInputError(f"{self._name} has over {most:,} rows, which is the limit. Split it.")
                    for place, text in self._cells(element):
                        texts[number][place] = text
                    element.clear()
                elif element.tag == _MERGE:
                    left, top, right, bottom = range_boundaries(element.attrib["ref"])
                    if left and top and right and bottom:
                        merges[top].append(Merge(left - 1, right - 1, bottom))
        return (
            Row(number, [row.get(place, "") for place in range(max(row) + 1)], merges.get(number, ()))
            for number, row in texts.items()
        )

    def _cells(self, row: Element) -> Iterator[tuple[int, str]]:
        column = 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            if len(cell) and (text := self._text(cell)):
                yield column - 1, text

    def _text(self, cell: Element) -> str:
        kind, value, epoch = cell.get("t", "n"), cell.findtext(_VALUE), self._book.wb.epoch
        if kind == "inlineStr":
            return unescape(
                "".join(run.text or "" for path in ("*/{*}t", "*/{*}r/{*}t") for run in cell.iterfind(path))
            )
        if cell.find(_FORMULA) is not None and self._is_stand_in(kind, value):
            return UNCOMPUTED
        if not value:
            return ""
        if kind in ("n", "d"):
            number = value if kind == "n" else to_excel(from_ISO8601(value), epoch)  # type: ignore[no-untyped-call]
            return formatted(float(number), self._formats.get(cell.get("s", "0"), ""), epoch)
        if kind == "b":
            return "FALSE" if value in ("0", "false") else "TRUE"
        return unescape(self._book.shared_strings[int(value)] if kind == "s" else value)

    def _is_stand_in(self, kind: str, value: str | None) -> bool:
        """A program that cannot calculate stores no result; or it stores 0, and asks that all be calculated."""
        if not value:
            return kind != "str" or self._is_uncalculated
        return value == "0" and self._is_uncalculated

    def _find(self, part: str, path: str) -> list[Element]:
        return fromstring(self._book.archive.read(part)).findall(path) if part in self._book.valid_files else []

    @contextmanager
    def _if_damaged(self) -> Iterator[None]:
        try:
            yield
        except InvalidInputError:
            raise
        except Exception as error:  # openpyxl lets those of zipfile, zlib, the XML parser and its own code through.
            raise InvalidInputError(f"{self._name} is a damaged workbook: {checks.shown(str(error))}.") from None


def _elements(sheet: IO[bytes]) -> Iterator[Element]:
    """Each as it ends."""
    parser: Any = XMLPullParser()
    while block := sheet.read(1 << 18):
        parser.feed(_OTHER_EMPTY_ROW.sub(rb"<\1row/>", _NUMBERED_EMPTY_ROW.sub(b"", block)))
        yield from (element for _, element in parser.read_events())
    parser.close()
