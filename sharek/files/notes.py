"""What a reader has to say of a file that it does not refuse."""

import logging
from collections.abc import Sequence

from sharek import checks

_ROWS_NAMED = 20


class Notes:
    """Warnings to the logger `sharek`, each once. Those about rows wait for the file's end. `unit` is a row's name."""

    def __init__(self, name: str) -> None:
        self.name, self.unit = name, "line"
        self._warned: set[str] = set()
        self._doubts: dict[str, tuple[int, int, int]] = {}  # the first row, the last, and how many
        self._passed, self._passed_count = list[str](), 0
        self.passed_texts: set[str] = set()

    def place(self, index: int) -> str:
        return f"{self.name}, {self.unit} {index}"

    def warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            logging.getLogger("sharek").warning("%r: %s", self.name, warning)

    def doubt(self, index: int, doubt: str) -> None:
        """The rows with one doubt share a warning. A row counts once, however often its cell is read."""
        first, last, count = self._doubts.get(doubt, (index, index, 1))
        self._doubts[doubt] = first, index, count + (index != last)

    def pass_over(self, index: int, cells: Sequence[str]) -> None:
        self._passed_count += 1
        self.passed_texts.update(cells)
        if len(self._passed) < _ROWS_NAMED:
            self._passed.append(f"{self.unit} {index} ({checks.shown(cells[0])})")

    def finish(self) -> None:
        if self._passed:
            others = _and_more(self._passed_count - len(self._passed))
            self.warn(f"passed over as no data: {', '.join(self._passed)}{others}.")
        for doubt, (first, _, count) in self._doubts.items():
            self.warn(f"{self.unit} {first}{_and_more(count - 1)}: {doubt}")


def _and_more(count: int) -> str:
    return f" and {count:,} more" if count else ""
