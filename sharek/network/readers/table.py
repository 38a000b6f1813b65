"""An edge table that is already in the database. Lengths come from its geometry, never from its costs."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

import numpy as np
import psycopg
import shapely
from numpy.typing import NDArray
from psycopg import sql

from sharek import checks, limits
from sharek.db.resources import queries
from sharek.db.session import Row, Session
from sharek.errors import InvalidInputError
from sharek.model import Progress, TableColumns
from sharek.network.readers import oneway
from sharek.network.readers.ignored import advice, ignored_columns
from sharek.network.readers.layout import Layout, find_layout, find_table
from sharek.network.readers.maxspeed import MPH, parse_maxspeed
from sharek.network.readers.osm import ATTRIBUTION
from sharek.network.readers.table_turns import read_paths, restricted
from sharek.network.roads import Roads
from sharek.network.sliver import sliver_warning

_HUGE_COST = 1e6
_HIGHWAY_KMH = 80  # Tables name their classes of roads in any way, or not at all.
_TOUCHING_DEGREES = 1e-7
_NO_TOPOLOGY = "Fill in source and target first, for example with pgr_extractVertices."
_NUMBERS = ("source", "target", "cost", "reverse_cost", "speed", "reverse_speed", "oneway", "no_stopping")


@dataclass
class _Rows:
    """`numbers` has those of `_NUMBERS` for each row. Its `oneway` is a place in `oneway_values`."""

    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    ids: list[str] = field(default_factory=list)
    points: list[NDArray[np.float64]] = field(default_factory=list)
    sizes: list[NDArray[np.int64]] = field(default_factory=list)
    # Each value, with its number and where it first stands.
    oneway_values: dict[str, tuple[int, str]] = field(default_factory=dict)
    incomplete: int = 0

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return np.frombuffer(self.numbers)[_NUMBERS.index(name) :: len(_NUMBERS)]


def read_table(
    session: Session,
    table: str,
    named: TableColumns,
    progress: Progress,
    *,
    srid: int | None,
    directed: bool | None,
    restrictions: str | None,
    needs_speeds: bool,
) -> Roads:
    layout = find_layout(session, table, named)
    columns = layout.columns
    turns = None if restrictions is None else find_table(session, restrictions)
    if turns and not columns.id:
        raise InvalidInputError(
            f"{turns.name} refers to edges by id. Name that column of {layout.name} with --id-column."
        )
    paths = read_paths(session, turns) if turns else []
    used = ", ".join(f"{role}={column}" for role, column in vars(columns).items() if column)
    progress(f"Reading {layout.name} ({used})")
    rows = _read_rows(session, layout, srid)
    forward, backward, warnings = _directions(layout, rows, directed, progress)
    count = len(forward)
    roads = Roads(
        name=layout.name,
        source=rows["source"].astype(np.int64),
        target=rows["target"].astype(np.int64),
        forward=forward,
        backward=backward,
        forward_kmh=rows["speed"],
        backward_kmh=rows["reverse_speed" if columns.reverse_speed else "speed"],
        points=np.concatenate(rows.points),
        starts=np.cumsum(np.concatenate([[0], *rows.sizes])),
        dropped={"rows without a geometry, a source or a target": rows.incomplete} if rows.incomplete else {},
        no_stopping=rows["no_stopping"] > 0,
        is_highway=rows["speed"] >= _HIGHWAY_KMH,
        attribution=ATTRIBUTION if layout.is_from_osm else None,
        warnings=(
            *warnings,
            *ignored_columns(session, layout, needs_speeds=needs_speeds),
            *sliver_warning(
                layout.name,
                count,
                count + rows.incomplete,
                "rows",
                f"The others have no geometry, source or target. {_NO_TOPOLOGY}",
            ),
        ),
    )
    if turns and columns.id:
        roads = restricted(roads, rows.ids, columns.id, turns, paths)
    return roads.redrawn(_is_drawn_backward(roads))


def _read_rows(session: Session, layout: Layout, srid: int | None) -> _Rows:
    columns = replace(layout.columns, oneway=layout.columns.oneway or layout.spare_oneway)
    names = {role: sql.Identifier(column) if column else sql.NULL for role, column in vars(columns).items()}
    speeds = {"speed": columns.speed or "", "reverse_speed": columns.reverse_speed or ""}
    types = {
        f"{role}_type": sql.SQL("text" if layout.table.kinds.get(column) == "text" else "float8")
        for role, column in speeds.items()
    }
    units = [MPH if re.search("(?<!k)mph", column.lower()) else 1 for column in speeds.values()]
    statement = sql.SQL(queries()["read_edges"].decode()).format(
        **names,
        **types,
        table=layout.table.identifier,
        postgis=sql.Identifier(session.value("postgis_schema")),
        srid=int(checks.number(srid or 0, "srid", 0, 999_999)),
    )
    vertices: dict[str, int] = {}
    found = _Rows()
    try:
        with session.stream(statement) as rows:
            while block := list(islice(rows, 10_000)):
                whole = [row for row in block if row.source is not None and row.target is not None and row.has_line]
                found.incomplete += len(block) - len(whole)
                for row in whole:
                    if (value := oneway.plain(row.oneway)) not in found.oneway_values:
                        found.oneway_values[value] = len(found.oneway_values), _place(layout, row)
                    found.ids.append(row.name)
                    found.numbers.extend(vertices.setdefault(end, len(vertices)) for end in (row.source, row.target))
                    found.numbers.extend(np.nan if cost is None else cost for cost in (row.cost, row.reverse_cost))
                    found.numbers.extend(map(_kmh, (row.speed, row.reverse_speed), units))
                    found.numbers.append(found.oneway_values[value][0])
                    found.numbers.append(oneway.plain(row.no_stopping) not in oneway.NO)
                lines = _lines(layout, whole)
                found.points.append(shapely.get_coordinates(lines))
                found.sizes.append(shapely.get_num_coordinates(lines).astype(np.int64))
                if len(found.ids) > limits.MAX_EDGES:
                    raise InvalidInputError(f"{layout.name} has over {limits.MAX_EDGES:,} rows, which is the limit.")
    except (psycopg.DataError, psycopg.errors.InternalError_) as error:
        raise InvalidInputError(f"{layout.name} cannot be read: {error.diag.message_primary}.") from None
    if not found.ids:
        hint = f" {_NO_TOPOLOGY}" * bool(found.incomplete)
        raise InvalidInputError(f"{layout.name} has no row with a geometry, a source and a target.{hint}")
    return found


def _place(layout: Layout, row: Row) -> str:
    edge = f"edge {checks.shown(row.name)}" if row.name else f"the edge from {checks.shown(row.source)}"
    return f"{layout.name}, {edge}"


def _kmh(speed: float | str | None, unit: float) -> float:
    """Text is read as OpenStreetMap's `maxspeed`. NaN where there is no speed."""
    if isinstance(speed, str):
        return (parse_maxspeed(speed) or np.nan) * (1 if "mph" in speed else unit)
    return np.nan if speed is None else speed * unit


def _lines(layout: Layout, rows: list[Row]) -> NDArray[np.object_]:
    if unplaced := next((row for row in rows if row.line is None), None):
        raise InvalidInputError(f"{_place(layout, unplaced)}: the geometry has no SRID. Give it with --srid.")
    shapes = shapely.from_wkb(np.array([row.line for row in rows], object), on_invalid="ignore")
    kinds = shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING
    is_line = np.isin(shapely.get_type_id(shapes), kinds) & (shapely.get_num_geometries(shapes) == 1)
    for number in np.flatnonzero(~is_line):
        row = rows[number]
        shapes[number] = _merged(shapes[number], is_loop=row.source == row.target)
        if shapes[number] is None:
            raise InvalidInputError(
                f"{_place(layout, row)}: the geometry must be a LineString, a MultiLineString of one part, "
                "or one whose parts join end to end."
            )
    return np.asarray(shapes)


def _merged(shape: shapely.Geometry | None, *, is_loop: bool) -> shapely.LineString | None:
    """The one line that the parts make, whatever their order and directions."""
    parts = [part for part in shapely.get_parts(shape) if not part.is_empty]
    if not parts or not all(isinstance(part, shapely.LineString) for part in parts):
        return None
    line: shapely.Geometry
    if all(np.allclose(a.coords[-1], b.coords[0], rtol=0, atol=_TOUCHING_DEGREES) for a, b in pairwise(parts)):
        line = shapely.LineString(shapely.get_coordinates(parts))
    else:
        line = shapely.line_merge(shapely.MultiLineString(parts))
    return line if isinstance(line, shapely.LineString) and (is_loop or not line.is_closed) else None


def _directions(
    layout: Layout, rows: _Rows, directed: bool | None, progress: Progress
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], list[str]]:
    """Which rows are open from source to target, which the other way, and warnings."""
    columns, warnings = layout.columns, list(_unfilled_costs(layout, rows))
    reading = oneway.reading_of(rows.oneway_values, is_geofabrik=layout.is_geofabrik)
    meanings = [reading.meanings.get(value, (True, True)) for value in rows.oneway_values]
    along, against = np.array(meanings)[rows["oneway"].astype(np.int64)].T
    forward, backward = np.ones((2, len(along)), bool)
    if columns.cost:
        forward &= _is_open(rows["cost"], rows["reverse_cost"], layout)
    if columns.reverse_cost:
        backward &= _is_open(rows["reverse_cost"], rows["cost"], layout)

    if columns.oneway:
        for value, (_, place) in rows.oneway_values.items():
            if value not in reading.meanings:
                raise InvalidInputError(f"{place}: {checks.shown(value)} is not a one-way value like yes, no or -1.")
        if reading.is_guess:
            warnings.append(
                f"{layout.name}: the column {columns.oneway!r} is read with {reading.note}. "
                "If that is wrong, adopt a view that gives it as yes, no and -1."
            )
        elif reading.note:
            progress(f"Reading {columns.oneway} with {reading.note}")
        return forward & along, backward & against, warnings
    if not columns.reverse_cost:
        if directed is None:
            directed = _has_row_per_direction(rows["source"].astype(np.int64), rows["target"].astype(np.int64))
        progress(f"There is no reverse cost: taking each row as {'one direction' if directed else 'two-way'}")
        return forward, forward & (not directed), warnings
    if layout.spare_oneway and (count := (forward & backward & (along != against)).sum()):
        warnings.append(
            f"{layout.name}: the column {layout.spare_oneway!r} is ignored, since the costs say which directions are "
            f"open. They leave {count:,} of its one-way roads open both ways. {advice('oneway', layout.spare_oneway)}"
        )
    return forward, backward, warnings


def _unfilled_costs(layout: Layout, rows: _Rows) -> Iterator[str]:
    """A warning for a column of costs that closes every row. If no other opens any, that is an error."""
    named = {role: column for role in ("cost", "reverse_cost") if (column := getattr(layout.columns, role))}
    unfilled = [role for role in named if not (rows[role] >= 0).any()]
    for role in unfilled:
        what = "NULL" if np.isnan(rows[role]).all() else "negative or NULL"
        if "cost" in unfilled and unfilled == list(named):
            raise InvalidInputError(
                f"{layout.name}: every cost is {what}, which closes every road. Fill in "
                f"{' and '.join(named.values())} with any positive number, or adopt a view without costs."
            )
        if what == "NULL":
            yield f"{layout.name}: every cost is NULL in the column {named[role]!r}, so every road is one-way at most."


def _is_open(cost: NDArray[np.float64], opposite: NDArray[np.float64], layout: Layout) -> NDArray[np.bool_]:
    """A direction is closed by a negative cost, by NULL, or by a huge cost beside an ordinary one."""
    is_barred = (cost >= _HUGE_COST) & (layout.is_osm2po | ((opposite >= 0) & (opposite < cost / 20)))
    return np.asarray(np.isfinite(cost) & (cost >= 0) & ~is_barred)


def _has_row_per_direction(source: NDArray[np.int64], target: NDArray[np.int64]) -> bool:
    has_opposite = np.isin(source << 32 | target, target << 32 | source) & (source != target)
    return bool(has_opposite.mean() > 0.25)


def _is_drawn_backward(roads: Roads) -> NDArray[np.bool_]:
    """The edges whose line runs from the target to the source, judged by the lines that they meet."""
    first, last = roads.ends()
    vertex = np.concatenate((roads.source, roads.target))
    near, far = np.concatenate((first, last)), np.concatenate((last, first))

    def apart(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.abs(a - b).sum(axis=1))

    def misfit(places: NDArray[np.float64]) -> NDArray[np.float64]:
        gaps = np.minimum(apart(near, places[vertex]), apart(far, places[vertex]))
        return np.asarray(np.bincount(vertex, gaps), np.float64)

    # A vertex is at one end of its first edge. Where its other edges do not say which, it has no vote.
    own = np.unique(vertex, return_index=True)[1]
    lean = misfit(near[own]) - misfit(far[own])
    place = np.where((lean > 0)[:, None], far[own], near[own])[vertex]
    vote = (apart(near, place) - apart(far, place)) * (np.abs(lean[vertex]) > 1e-7)
    return np.asarray(vote[: len(roads)] + vote[len(roads) :] > 1e-7)
