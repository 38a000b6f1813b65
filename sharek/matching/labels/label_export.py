"""Writes the label file from the database, a block of edges at a time."""

import errno
import os
from typing import BinaryIO
from uuid import UUID

import numpy as np

from sharek.db.session import Session
from sharek.matching.labels.label_file import CLOSED, ENTRY, HEAD, Checkpoint, Header, Records, seal

_BLOCK_EDGES = 1024


def export_labels(session: Session, network_id: UUID, file: BinaryIO, checkpoint: Checkpoint) -> None:
    """`network_id` must have been read in the session's own snapshot."""
    [(kinds, edges)] = session.rows("label_shape")
    header = Header(network_id, kinds, edges, hubs=0, entries=0)
    blocks = [
        (kind, start, min(start + _BLOCK_EDGES, edges))
        for start in range(0, edges, _BLOCK_EDGES)
        for kind in range(1, kinds + 1)
    ]
    most_entries = 0
    for kind, start, stop in blocks:
        checkpoint()
        most_entries += session.value("label_block_entries", kind=kind, start=start, stop=stop)
    _reserve(file, header._replace(entries=most_entries).file_size)

    last_written = b""
    for kind, start, stop in blocks:
        checkpoint()
        heads, entries = _read_block(session, kind, start, stop)
        # Where all roads are two-way, the labels to hubs and from hubs are the same, and are stored once.
        if (block := entries.tobytes()) != last_written:
            file.seek(header.entry_at(header.entries))
            file.write(last_written := block)
            hubs = int(entries["hub"].max(initial=0)) + 1
            header = header._replace(hubs=max(header.hubs, hubs), entries=header.entries + len(entries))
        heads["start"] += header.entries - len(entries)
        file.seek(header.head_at(kind, start))
        file.write(heads.tobytes())
    seal(file, header, checkpoint)


def _read_block(session: Session, kind: int, start: int, stop: int) -> tuple[Records, Records]:
    """The heads of the edges from `start` to before `stop`, and the entries that they count from."""
    rows = session.rows("label_block", kind=kind, start=start, stop=stop, closed=CLOSED)
    heads = np.zeros(stop - start, HEAD)
    if not rows:
        return heads, np.empty(0, ENTRY)
    edges, sizes, lengths_cm, source_sides, target_sides, hubs, near, skew = zip(*rows, strict=True)
    starts = np.cumsum(sizes) - sizes
    heads[np.array(edges) - start] = np.rec.fromarrays([starts, sizes, lengths_cm, source_sides, target_sides], HEAD)
    columns = [np.frombuffer(b"".join(arrays), ">i4")[1::2] for arrays in (hubs, near, skew)]
    return heads, np.rec.fromarrays(columns, ENTRY)


def _reserve(file: BinaryIO, size: int) -> None:
    """Fail before filling a disk that is too small. Where no space can be reserved, a write fails instead."""
    disk = os.fstatvfs(file.fileno())
    if disk.f_blocks and disk.f_bavail * disk.f_frsize < size:
        raise OSError(errno.ENOSPC, f"The disk lacks the {size / 1e6:,.1f} MB that the labels need")
    if hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
