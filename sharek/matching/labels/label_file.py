"""The label file: the rows of `sharek._label` of one network, as flat arrays that workers map and share.

    header | heads[kind - 1, edge] | entries | CRC-32 of all before it

An edge's label is `entries[head.start : head.start + head.size]`. An edge without a row has a head of zeros.
"""

import mmap
import os
import struct
import time
import weakref
import zlib
from collections.abc import Callable
from typing import BinaryIO, NamedTuple, TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

Records: TypeAlias = NDArray[np.void]
# Called between the steps of long work, which it ends by raising.
Checkpoint: TypeAlias = Callable[[], None]

HEAD = np.dtype([("start", "i8"), ("size", "i4"), ("length_cm", "i4"), ("source_side", "i4"), ("target_side", "i4")])
ENTRY = np.dtype([("hub", "i4"), ("near", "i4"), ("skew", "i4")])
CLOSED = -1  # A side that is NULL in the table.

_MAGIC = b"SHAREK labels 1\n"  # The number changes with the layout.
_HEADER = struct.Struct("=16s16s4q")
_CHECKSUM_BYTES = 4
_READ_BYTES = 1 << 20


class DamagedFileError(Exception):
    """The file is not the whole of the labels that were asked for."""


class Header(NamedTuple):
    network_id: UUID
    kinds: int
    edges: int
    hubs: int
    entries: int

    def head_at(self, kind: int, edge: int) -> int:
        return _HEADER.size + ((kind - 1) * self.edges + edge) * HEAD.itemsize

    def entry_at(self, entry: int) -> int:
        return self.head_at(self.kinds + 1, 0) + entry * ENTRY.itemsize

    @property
    def file_size(self) -> int:
        return self.entry_at(self.entries) + _CHECKSUM_BYTES


class LabelFile:
    """A file that has been checked from end to end, and mapped read-only. The map lasts as long as its arrays."""

    def __init__(self, file: BinaryIO, network_id: UUID, checkpoint: Checkpoint) -> None:
        self._as_checked = _size_and_time(file.fileno())
        self.header = header = _checked_header(file, network_id, checkpoint)
        pages = mmap.mmap(file.fileno(), header.file_size, access=mmap.ACCESS_READ)
        heads = np.frombuffer(pages, HEAD, header.kinds * header.edges, header.head_at(1, 0))
        self.heads: Records = heads.reshape(header.kinds, header.edges)
        self.entries: Records = np.frombuffer(pages, ENTRY, header.entries, header.entry_at(0))
        self._descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)

    def is_intact(self) -> bool:
        """False once the file has been written to or cut short. Deleting or replacing it does the map no harm.

        Ask before each use: to read a page that has been cut off kills the process.
        """
        try:
            return _size_and_time(self._descriptor) == self._as_checked
        except OSError:
            return False


def seal(file: BinaryIO, header: Header, checkpoint: Checkpoint) -> None:
    """Finish a file whose heads and entries have been written."""
    file.seek(0)
    file.write(_HEADER.pack(_MAGIC, header.network_id.bytes, *header[1:]))
    file.write(_checksum(file, header, checkpoint))
    file.truncate()
    file.flush()
    os.fsync(file.fileno())
    # File times are coarse. Dated back, the file shows even a write in this same instant.
    os.utime(file.fileno(), (time.time(), time.time() - 10))


def _checked_header(file: BinaryIO, network_id: UUID, checkpoint: Checkpoint) -> Header:
    start = file.read(_HEADER.size)
    if len(start) < _HEADER.size or not start.startswith(_MAGIC):
        raise DamagedFileError("it does not begin like a label file")
    _, stored_id, *counts = _HEADER.unpack(start)
    header = Header(UUID(bytes=stored_id), *counts)
    if header.network_id != network_id:
        raise DamagedFileError(f"it is of the network {header.network_id}")
    if (size := os.fstat(file.fileno()).st_size) != header.file_size:
        raise DamagedFileError(f"it has {size:,} bytes, not {header.file_size:,}")
    if _checksum(file, header, checkpoint) != file.read(_CHECKSUM_BYTES):
        raise DamagedFileError("its checksum is wrong")
    return header


def _checksum(file: BinaryIO, header: Header, checkpoint: Checkpoint) -> bytes:
    """Leaves the file at the checksum's place. It reads, since a bad disk under a map would kill the process."""
    file.seek(0)
    checksum = 0
    for left in range(header.entry_at(header.entries), 0, -_READ_BYTES):
        checkpoint()
        checksum = zlib.crc32(file.read(min(left, _READ_BYTES)), checksum)
    return checksum.to_bytes(_CHECKSUM_BYTES)


def _size_and_time(descriptor: int) -> tuple[int, int]:
    found = os.fstat(descriptor)
    return found.st_size, found.st_mtime_ns
