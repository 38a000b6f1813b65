"""The objects of an OpenStreetMap file, with what libosmium overlooks in XML: deletions and error remarks."""

import bz2
import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import cast
from xml.parsers import expat
from xml.sax.saxutils import XMLGenerator
from xml.sax.xmlreader import AttributesImpl

import osmium

from sharek.errors import InvalidInputError

FORMATS = ("osm.pbf", "pbf", "osm", "osm.gz", "osm.bz2")
_XML_OPENERS: dict[str, Callable[[Path], BufferedIOBase]] = {
    "osm": lambda path: path.open("rb"),
    "osm.gz": gzip.GzipFile,
    "osm.bz2": bz2.BZ2File,
}
_CHILDREN = {
    "": ("osm",),
    "osm": ("node", "way", "relation"),
    "node": ("tag",),
    "way": ("nd", "tag"),
    "relation": ("member", "tag"),
}
_FAILURE = re.compile(r"error|timed out|out of (time|memory)", re.IGNORECASE)
_LONGEST_REMARK = 300


def osm_format(path: Path) -> str | None:
    return next((ending for ending in FORMATS if path.name.lower().endswith(f".{ending}")), None)


class OsmFile:
    """`deleted` has the ids, by kind of object, that an editor such as JOSM marked as deleted."""

    def __init__(self, path: Path) -> None:
        self.name, self._path, self._format = path.name, path, osm_format(path) or ""
        self.deleted: dict[str, set[int]] = {"node": set(), "way": set(), "relation": set()}
        has_extras = self._format in _XML_OPENERS and self._read_marks()
        self._plain_copy = osmium.io.FileBuffer(self._without_extras(), "osm") if has_extras else None

    def nodes(self, key: str | None = None) -> Iterator[osmium.osm.Node]:
        return cast(Iterator[osmium.osm.Node], self._scan(osmium.osm.NODE, key))

    def ways(self, key: str) -> Iterator[osmium.osm.Way]:
        return cast(Iterator[osmium.osm.Way], self._scan(osmium.osm.WAY, key))

    def relations(self, key: str) -> Iterator[osmium.osm.Relation]:
        return cast(Iterator[osmium.osm.Relation], self._scan(osmium.osm.RELATION, key))

    def _scan(self, entities: osmium.osm.osm_entity_bits, key: str | None) -> Iterator[object]:
        # An absolute path, because libosmium would fetch a name that reads as a URL.
        file = self._plain_copy or osmium.io.File(str(self._path.resolve()), self._format)
        objects = osmium.FileProcessor(file, entities)
        return iter(objects.with_filter(osmium.filter.KeyFilter(key)) if key else objects)

    def _read_marks(self) -> bool:
        """Notes deletions and refuses an error remark. Whether there are elements that libosmium would refuse."""
        parser = expat.ParserCreate()
        words: list[str] = []
        last, has_extras = "", False

        def start(name: str, attributes: dict[str, str]) -> None:
            nonlocal last, has_extras
            if name in self.deleted:
                if attributes.get("action") == "delete" or attributes.get("visible") == "false":
                    self.deleted[name].add(int(attributes.get("id", 0)))
            elif name in ("remark", "error"):
                parser.CharacterDataHandler, parser.EndElementHandler = words.append, end_remark
            elif name in ("center", "count", "area") or (last, name) == ("member", "nd"):
                has_extras = True
            last = name

        def end_remark(name: str) -> None:
            remark = " ".join("".join(words).split())[:_LONGEST_REMARK]
            if name == "error" or _FAILURE.search(remark):
                raise InvalidInputError(
                    f"{self.name} is a download that failed part-way. The server wrote into it: {remark!r}. "
                    "Download it again, with a longer timeout or a smaller area."
                )
            words.clear()
            parser.CharacterDataHandler = parser.EndElementHandler = None

        parser.StartElementHandler = start
        self._parse(parser)
        return has_extras

    def _without_extras(self) -> bytes:
        """The XML without what Overpass adds, such as the geometry of a relation's members."""
        parser, copy = expat.ParserCreate(), BytesIO()
        writer, parents = XMLGenerator(copy, "utf-8"), [""]

        def start(name: str, attributes: dict[str, str]) -> None:
            is_kept = name in _CHILDREN.get(parents[-1], ())
            parents.append(name if is_kept else "extra")
            if is_kept:
                writer.startElement(name, AttributesImpl(attributes))

        def end(name: str) -> None:
            if parents.pop() != "extra":
                writer.endElement(name)

        parser.StartElementHandler, parser.EndElementHandler = start, end
        self._parse(parser)
        return copy.getvalue()

    def _parse(self, parser: expat.XMLParserType) -> None:
        def refuse_entity(*_: object) -> None:
            raise ValueError("it declares XML entities")

        parser.EntityDeclHandler = refuse_entity
        with _XML_OPENERS[self._format](self._path) as stream:
            try:
                parser.ParseFile(stream)
            except (expat.ExpatError, EOFError, OSError, LookupError, zlib.error) as error:
                raise ValueError(error) from None
