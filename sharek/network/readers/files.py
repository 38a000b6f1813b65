"""Chooses the reader for the files given, by their names."""

from collections.abc import Sequence
from pathlib import Path

from sharek.errors import InvalidInputError
from sharek.network.readers.brinkhoff import read_brinkhoff
from sharek.network.readers.osm import read_osm
from sharek.network.readers.osm_file import osm_format
from sharek.network.roads import Roads


def read_files(paths: Sequence[Path]) -> Roads:
    for path in paths:
        if not path.is_file():
            raise InvalidInputError(f"{path}: there is no such file.")
    try:
        if len(paths) == 1 and osm_format(paths[0]):
            return read_osm(paths[0])
        if paths and all(path.suffix.lower() in (".node", ".edge", ".zip") for path in paths):
            return read_brinkhoff(paths)
    except OSError as error:
        raise InvalidInputError(f"{error.filename} cannot be read: {error.strerror}.") from None
    raise InvalidInputError(
        f"Cannot make a network of {', '.join(path.name for path in paths) or 'no files'}. Give one "
        ".osm.pbf, .osm, .osm.gz or .osm.bz2 file, or Brinkhoff's .node and .edge files, plain or zipped."
    )
