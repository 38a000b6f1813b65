"""Finds a user's edge table, and which of its columns is which."""

import re
from dataclasses import asdict, dataclass

from psycopg import sql

from sharek import checks
from sharek.db.session import Session
from sharek.errors import InvalidInputError, NotFoundError
from sharek.model import TableColumns

_PART = r'"(?:[^"]|"")+"|[^."]+'
# osm2pgrouting's speeds are read from maxspeed_*, because its cost_s has used the wrong one.
_USUAL_NAMES = {
    "id": ("gid", "id", "fid", "ogc_fid"),
    "source": ("source", "u"),
    "target": ("target", "v"),
    "geometry": ("the_geom", "geom", "geom_way", "geometry"),
    "cost": ("cost",),
    "reverse_cost": ("reverse_cost",),
    "speed": ("maxspeed_forward", "kmh", "speed_kmh", "speed_kph", "speed_kmph", "speed_km_h", "kph", "speed_mph"),
    "reverse_speed": ("maxspeed_backward",),
    "no_stopping": (),
    "oneway": ("oneway", "one_way"),
}
_NUMERIC_ROLES = ("cost", "reverse_cost", "speed", "reverse_speed")
_SPATIAL_TYPES = ("geometry", "geography")
_KINDS = {"N": "numeric", "S": "text", "A": "array"}
# The names that osm2pgrouting, OSMnx, Geofabrik, osm2pgsql and ogr2ogr give to tables and columns.
_FROM_OSM = re.compile(
    r"(?<![a-z])osm(id|nx|2po|2pgrouting)?(?![a-z])|^(maxspeed_forward|fclass|highway)$", re.IGNORECASE
)


@dataclass(frozen=True)
class EdgeTable:
    """`kinds` says of each column whether it is "geometry", "numeric", "text" or "array", or else names its type."""

    schema: str
    relation: str
    kinds: dict[str, str]

    @property
    def name(self) -> str:
        return f"{self.schema}.{self.relation}"

    @property
    def identifier(self) -> sql.Identifier:
        return sql.Identifier(self.schema, self.relation)


@dataclass(frozen=True)
class Layout:
    """`spare_oneway` is a one-way column that the costs make needless, and that is only compared with them."""

    table: EdgeTable
    columns: TableColumns
    spare_oneway: str | None

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def is_osm2po(self) -> bool:
        return {"geom_way", "km", "kmh"} <= self.table.kinds.keys()

    @property
    def is_geofabrik(self) -> bool:
        return "fclass" in self.table.kinds

    @property
    def is_from_osm(self) -> bool:
        return self.is_osm2po or any(map(_FROM_OSM.search, (self.name, *self.table.kinds)))


def find_table(session: Session, name: str) -> EdgeTable:
    checks.text(name, "The table's name")
    found = session.row("find_table", name=name, parts=_parts(name))
    if found is None:
        raise NotFoundError(f"There is no table or view {checks.shown(name)}. Name it as SCHEMA.TABLE.")
    oid, schema, relation = found
    kinds = {
        column: "geometry" if type_name in _SPATIAL_TYPES else _KINDS.get(category, type_name)
        for column, type_name, category in session.rows("table_columns", oid=oid)
    }
    return EdgeTable(schema, relation, kinds)


def find_layout(session: Session, name: str, named: TableColumns) -> Layout:
    table = find_table(session, name)
    chosen = {role: _choose(table.name, role, wish, table.kinds) for role, wish in asdict(named).items()}
    spare_oneway = chosen.pop("oneway") if chosen["reverse_cost"] and not named.oneway else None
    return Layout(table, TableColumns(**chosen), spare_oneway)


def _parts(name: str) -> list[str]:
    """A name as SQL would read it: in lower case, except inside double quotes."""
    if not re.fullmatch(rf"({_PART})(\.({_PART}))?", name):
        return [name]
    parts = re.findall(_PART, name)
    return [part[1:-1].replace('""', '"') if part[0] == '"' else part.strip().lower() for part in parts]


def _choose(table: str, role: str, wish: str | None, kinds: dict[str, str]) -> str | None:
    needed = "geometry" if role == "geometry" else "numeric" if role in _NUMERIC_ROLES else None
    fitting = [column for column, kind in kinds.items() if needed in (None, kind)]
    if wish is not None:
        column = next((name for name in (wish, _parts(wish)[0]) if name in kinds), None)
        if column is None:
            raise InvalidInputError(f"{table} has no column {checks.shown(wish)}. It has {list(kinds)}.")
        if column not in fitting and not (role.endswith("speed") and kinds[column] == "text"):
            raise InvalidInputError(f"{table}: the {role} column must be {needed}, but is {kinds[column]}.")
        return column
    usual = [column for name in _USUAL_NAMES[role] for column in fitting if column.lower() == name]
    if usual or (role == "geometry" and len(fitting) == 1):
        return (usual or fitting)[0]
    if role in ("source", "target", "geometry"):
        raise InvalidInputError(
            f"{table} has no column that is clearly its {role}. Name one of {list(kinds)} with --{role}-column."
        )
    return None
