"""The .node and .edge files of Brinkhoff's generator, plain or zipped."""

import struct
import zipfile
import zlib
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sharek import checks, limits
from sharek.errors import InvalidInputError
from sharek.network.roads import Roads

_KINDS = (".node", ".edge")
_NODE = struct.Struct(">qii")
_ENDS = struct.Struct(">qq")
_EDGE_TAIL_BYTES = 12
# Read as millionths of a degree, the small planar units of some of the generator's networks fall here.
_PLANAR_UNITS_BELOW = 1_000_000


def read_brinkhoff(paths: Sequence[Path]) -> Roads:
    """Edges are straight and two-way, and have no speed."""
    found: dict[str, tuple[str, bytes]] = {}
    for path in paths:
        for kind, name, data in _contents(path):
            if kind in found:
                raise InvalidInputError(f"{found[kind][0]} and {name} are both {kind} files. Give one.")
            found[kind] = name, data
    for kind in _KINDS:
        if kind not in found:
            raise InvalidInputError(f"A Brinkhoff network needs its {kind} file too.")
    ids, vertices = parse_nodes(*found[".node"])
    name = found[".edge"][0]
    ends = parse_edges(*found[".edge"])
    rows = np.searchsorted(ids, ends).clip(max=len(ids) - 1)
    if (missing := np.argwhere(ids[rows] != ends)).size:
        record, end = missing[0]
        raise InvalidInputError(
            f"{name}, record {record + 1:,}: node {ends[record, end]} is not in {found['.node'][0]}. "
            "Is that file cut short, or of another network?"
        )
    return Roads.straight(name, vertices, rows[:, 0], rows[:, 1])


def parse_nodes(name: str, data: bytes) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The ids in order, and their longitudes and latitudes."""
    fields, at = array("q"), 0
    while at < len(data):
        end = at + 1 + data[at] + _NODE.size
        _check_record(name, len(fields) // 3, at, end, len(data), limits.MAX_VERTICES)
        fields.extend(_NODE.unpack_from(data, end - _NODE.size))
        at = end
    nodes = _table(name, fields, 3)
    nodes = nodes[np.argsort(nodes[:, 0])]
    if (repeated := np.flatnonzero(nodes[1:, 0] == nodes[:-1, 0])).size:
        raise InvalidInputError(f"{name} has node {nodes[repeated[0], 0]} twice.")
    if np.abs(nodes[:, 1:]).max() < _PLANAR_UNITS_BELOW:
        raise InvalidInputError(
            f"{name} is in planar units with no place on Earth. SHAREK reads the files in which "
            "longitude = x / 1e6 - 180 and latitude = 90 - y / 1e6."
        )
    return nodes[:, 0], np.column_stack((nodes[:, 1] / 1e6 - 180, 90 - nodes[:, 2] / 1e6))


def parse_edges(name: str, data: bytes) -> NDArray[np.int64]:
    """A row of two node ids for each edge."""
    fields, at = array("q"), 0
    while at < len(data):
        name_at = at + _ENDS.size
        end = name_at + 1 + (data[name_at] if name_at < len(data) else 0) + _EDGE_TAIL_BYTES
        _check_record(name, len(fields) // 2, at, end, len(data), limits.MAX_EDGES)
        fields.extend(_ENDS.unpack_from(data, at))
        at = end
    return _table(name, fields, 2)


def _check_record(name: str, before: int, start: int, end: int, size: int, most: int) -> None:
    if end > size:
        raise InvalidInputError(
            f"{name} is truncated: record {before + 1:,} starts at byte {start:,} and is not complete."
        )
    if before >= most:
        raise InvalidInputError(f"{name} has over {most:,} records, which is the limit.")


def _table(name: str, fields: "array[int]", columns: int) -> NDArray[np.int64]:
    if not fields:
        raise InvalidInputError(f"{name} is empty.")
    return np.frombuffer(fields, np.int64).reshape(-1, columns)


def _contents(path: Path) -> list[tuple[str, str, bytes]]:
    """The kind, the name and the bytes of each network file at this path."""
    if path.suffix.lower() != ".zip":
        _check_size(path.name, path.stat().st_size, limits.MAX_FILE_BYTES)
        return [(path.suffix.lower(), path.name, path.read_bytes())]
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                (kind, member)
                for member in archive.infolist()
                if (kind := Path(member.filename).suffix.lower()) in _KINDS
                and not member.filename.startswith("__MACOSX/")
            ]
            if not members:
                raise InvalidInputError(f"{path.name} holds no .node or .edge file.")
            unpacked = sum(member.file_size for _, member in members)
            _check_size(f"{path.name}, unpacked,", unpacked, limits.MAX_UNZIPPED_BYTES)
            return [(kind, path.name, _unpack(archive, member)) for kind, member in members]
    except InvalidInputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InvalidInputError(f"{path.name} is truncated, or not a zip file: {error}") from None


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only deflate is unpacked in bounded steps, whatever size the archive claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InvalidInputError(f"{checks.shown(member.filename)} is not deflated. Unzip it first.")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _check_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise InvalidInputError(f"{name} has {size:,} bytes; the limit is {most:,}.")
