"""The label file: the rows of `sharek._label` of one network, as flat arrays that workers map and share.

It is a NumPy file of `heads[kind - 1, edge]`, and the entries follow it. An edge's label is
`entries[head.start : head.start + head.size]`. An edge without a row has a head of zeros.
"""

import hashlib
import os
import time
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO

import numpy as np

from sharek.db.session import Session
from sharek.matching.rings import Records

HEAD = np.dtype([("start", "i8"), ("size", "i4"), ("length_cm", "i4"), ("source_side", "i4"), ("target_side", "i4")])
ENTRY = np.dtype([("hub", "i4"), ("near", "i4"), ("skew", "i4")])
CLOSED = -1  # A side that is NULL in the table.

_BLOCK_EDGES = 1024


class DamagedFileError(Exception):
    """The file's digest is not the one in its name."""


class LabelFile:
    """A file that has been checked from end to end, and mapped read-only. The map lasts as long as its arrays."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)
        self._as_checked = self._size_and_time()
        if not path.name.endswith(f".{_digest(path)}.labels"):
            raise DamagedFileError
        heads = np.load(path, mmap_mode="r")
        self.heads: Records = np.asarray(heads)
        self.entries: Records = np.asarray(np.memmap(path, ENTRY, "r", heads.offset + heads.nbytes))

    def is_intact(self) -> bool:
        """False once the file has been written to or cut short. Deleting or replacing it does the map no harm.

        Ask before each use: to read a page that has been cut off kills the process.
        """
        try:
            return self._size_and_time() == self._as_checked
        except OSError:
            return False

    def _size_and_time(self) -> tuple[int, int]:
        found = os.fstat(self._descriptor)
        return found.st_size, found.st_mtime_ns


def write_labels(session: Session, stem: Path, checkpoint: Callable[[], None]) -> Path:
    """The new file, whose name begins with `stem`. A `checkpoint` between the steps may end the work by raising."""
    with NamedTemporaryFile(dir=stem.parent, prefix=f"{stem.name}.", suffix=".draft", delete=False) as file:
        draft = Path(file.name)
        try:
            _export(session, file, checkpoint)
            file.flush()
            os.utime(draft, (time.time(), time.time() - 10))  # File times are coarse, and a later write must show.
            draft.chmod(0o400)
            return draft.rename(f"{stem}.{_digest(draft)}.labels")
        finally:
            draft.unlink(missing_ok=True)


def _export(session: Session, file: IO[bytes], checkpoint: Callable[[], None]) -> None:
    """A block of edges at a time. The heads are known last, and are written again then."""
    [(kinds, edges)] = session.rows("label_shape")
    heads, count, last_written = np.zeros((kinds, edges), HEAD), 0, b""
    np.save(file, heads)
    for start in range(0, edges, _BLOCK_EDGES):
        for kind in range(1, kinds + 1):
            checkpoint()
            edge_ids, block, entries = _read_block(session, kind, range(start, start + _BLOCK_EDGES))
            # Where all roads are two-way, the labels to hubs and from hubs are the same, and are stored once.
            if entries.tobytes() != last_written:
                file.write(last_written := entries.tobytes())
                count += len(entries)
            block["start"] += count - len(entries)
            heads[kind - 1, edge_ids] = block
    file.seek(0)
    np.save(file, heads)


def read_labels(session: Session, edges: Sequence[int]) -> tuple[Records, Records]:
    """The heads and the entries of some edges alone, whose ids are given in order. Each is numbered by its place."""
    [(kinds, _)] = session.rows("label_shape")
    heads, blocks, count = np.zeros((kinds, len(edges)), HEAD), [], 0
    for kind in range(1, kinds + 1):
        edge_ids, block, entries = _read_block(session, kind, edges)
        block["start"] += count
        heads[kind - 1, np.searchsorted(edges, edge_ids)] = block
        blocks.append(entries)
        count += len(entries)
    return heads, np.concatenate(blocks)


def _read_block(session: Session, kind: int, edges: Sequence[int]) -> tuple[list[int], Records, Records]:
    """Those of the edges that have a label, their heads, and their entries."""
    rows = session.rows("label_block", kind=kind, edges=[*edges], closed=CLOSED)
    edge_ids, sizes, lengths_cm, source_sides, target_sides, *arrays = zip(*rows, strict=True) if rows else [()] * 8
    entries = np.rec.fromarrays([np.frombuffer(b"".join(each), ">i4")[1::2] for each in arrays], ENTRY)
    heads = np.rec.fromarrays([np.cumsum(sizes) - sizes, sizes, lengths_cm, source_sides, target_sides], HEAD)
    return [*edge_ids], heads, np.asarray(entries)


def _digest(path: Path) -> str:
    """It reads the file, since a bad disk under a map would kill the process."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
