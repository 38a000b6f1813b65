"""Writes in bulk, and imports of files."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias

DateOrder: TypeAlias = Literal["dmy", "mdy"]


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportSummary:
    """What was understood of a file's trips or standing requests. `endless` counts the weekly ones with no `until`.

    `people` are the drivers or the riders. `first_at` is the earliest time of any row on one of its dates.
    """

    single: int
    weekly: int
    endless: int
    people: int
    time_zones: tuple[str, ...]
    first_at: datetime | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Refusal:
    """A row of a batch that was not written. `index` counts from 0, and `code` is the error's."""

    index: int
    driver_id: str | None
    code: str
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchResult:
    """What became of a batch. `ignored` reports were older than the last; `arrived` drivers are gone."""

    written: int
    refused: tuple[Refusal, ...] = ()
    ignored: tuple[str, ...] = ()
    arrived: tuple[str, ...] = ()
    summary: ImportSummary | None = field(default=None, compare=False)
