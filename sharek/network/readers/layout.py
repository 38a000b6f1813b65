"""Finds a user's edge table, and which of its columns is which."""

import re
from dataclasses import asdict, dataclass

from sharek import checks
from sharek.db.session import Session
from sharek.errors import InvalidInputError, NotFoundError
from sharek.model import TableColumns

_PART = r'"(?:[^"]|"")+"|[^."]+'
# osm2pgrouting's speeds are read from maxspeed_*, because its cost_s has used the wrong one.
_USUAL_NAMES = {
    "id": ("gid", "id", "fid", "ogc_fid"),
    "source": ("source",),
    "target": ("target",),
    "geometry": ("the_geom", "geom", "geom_way", "geometry"),
    "cost": ("cost",),
    "reverse_cost": ("reverse_cost",),
    "speed": ("maxspeed_forward", "kmh", "speed_kmh"),
    "reverse_speed": ("maxspeed_backward",),
    "no_stopping": (),
    "oneway": ("oneway", "one_way"),
}
_NUMERIC_ROLES = ("cost", "reverse_cost", "speed", "reverse_speed")
_SPATIAL_TYPES = ("geometry", "geography")


@dataclass(frozen=True)
class Layout:
    schema: str
    table: str
    columns: TableColumns
    is_osm2po: bool

    @property
    def name(self) -> str:
        return f"{self.schema}.{self.table}"


def find_layout(session: Session, table: str, named: TableColumns) -> Layout:
    checks.identifier(table, "The table's name")
    found = session.row("find_table", name=table, parts=_parts(table))
    if found is None:
        raise NotFoundError(f"There is no table or view {checks.shown(table)}. Name it as SCHEMA.TABLE.")
    oid, schema, relation = found
    kinds = {
        column: "geometry" if type_name in _SPATIAL_TYPES else "numeric" if category == "N" else type_name
        for column, type_name, category in session.rows("table_columns", oid=oid)
    }
    name = f"{schema}.{relation}"
    chosen = {role: _choose(name, role, wish, kinds) for role, wish in asdict(named).items()}
    if chosen["reverse_cost"] and not named.oneway:
        chosen["oneway"] = None
    return Layout(schema, relation, TableColumns(**chosen), {"geom_way", "km", "kmh"} <= kinds.keys())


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
        if column not in fitting:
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
