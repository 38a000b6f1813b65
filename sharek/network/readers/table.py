"""An edge table that is already in the database. Lengths come from its geometry, never from its costs."""

from array import array
from itertools import islice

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
from sharek.network.readers.layout import Layout, find_layout
from sharek.network.roads import Roads

_HUGE_COST = 1e6
_ONEWAY = (
    dict.fromkeys(("", "0", "2", "3", "no", "false", "f", "n", "b", "both", "unknown"), (1, 1))
    | dict.fromkeys(("1", "yes", "true", "t", "y", "ft"), (1, 0))
    | dict.fromkeys(("-1", "reverse", "reversed", "tf"), (0, 1))
    | {"reversible": (0, 0)}
)
# Numbers that are kept of a row: two vertices, two costs, two speeds, two directions.
_FIELDS = 8


def read_table(
    session: Session,
    table: str,
    named: TableColumns,
    srid: int | None,
    directed: bool | None,
    progress: Progress,
) -> Roads:
    layout = find_layout(session, table, named)
    used = ", ".join(f"{role}={column}" for role, column in vars(layout.columns).items() if column)
    progress(f"Reading {layout.name} ({used})")
    numbers, lines, incomplete = _read_rows(session, layout, srid)
    source, target = numbers[:, 0].astype(np.int64), numbers[:, 1].astype(np.int64)
    forward, backward = numbers[:, 6] > 0, numbers[:, 7] > 0
    columns, cost, reverse_cost = layout.columns, numbers[:, 2], numbers[:, 3]
    if columns.cost:
        forward &= _is_open(cost, reverse_cost, layout)
    if columns.reverse_cost:
        backward &= _is_open(reverse_cost, cost, layout)
    elif not columns.oneway:
        directed = _has_row_per_direction(source, target) if directed is None else directed
        progress(f"There is no reverse cost: taking each row as {'one direction' if directed else 'two-way'}")
        backward = forward & (not directed)
    roads = Roads(
        name=layout.name,
        source=source,
        target=target,
        forward=forward,
        backward=backward,
        forward_kmh=numbers[:, 4],
        backward_kmh=numbers[:, 5 if columns.reverse_speed else 4],
        points=np.concatenate([points for points, _ in lines]),
        starts=np.cumsum(np.concatenate([[0], *(sizes for _, sizes in lines)])),
        dropped={"rows without a geometry, a source or a target": incomplete} if incomplete else {},
    )
    return roads.redrawn(_is_drawn_backward(roads))


_Lines = tuple[NDArray[np.float64], NDArray[np.int64]]


def _read_rows(session: Session, layout: Layout, srid: int | None) -> tuple[NDArray[np.float64], list[_Lines], int]:
    names = {role: sql.Identifier(column) if column else sql.NULL for role, column in vars(layout.columns).items()}
    statement = sql.SQL(queries()["read_edges"].decode()).format(
        **names,
        table=sql.Identifier(layout.schema, layout.table),
        postgis=sql.Identifier(session.value("postgis_schema")),
        srid=int(checks.number(srid or 0, "srid", 0, 999_999)),
    )
    vertices: dict[str, int] = {}
    numbers, lines, incomplete = array("d"), [], 0
    try:
        with session.stream(statement) as rows:
            while block := list(islice(rows, 10_000)):
                whole = [row for row in block if row[1] is not None and row[2] is not None and row[8]]
                incomplete += len(block) - len(whole)
                for row in whole:
                    numbers.extend(vertices.setdefault(vertex, len(vertices)) for vertex in row[1:3])
                    numbers.extend(np.nan if value is None else value for value in row[3:7])
                    numbers.extend(_directions(layout, row))
                lines.append(_lines(layout, whole))
                if len(numbers) > _FIELDS * limits.MAX_EDGES:
                    raise InvalidInputError(f"{layout.name} has over {limits.MAX_EDGES:,} rows, which is the limit.")
    except (psycopg.DataError, psycopg.errors.InternalError_) as error:
        raise InvalidInputError(f"{layout.name} cannot be read: {error.diag.message_primary}.") from None
    if not numbers:
        raise InvalidInputError(f"{layout.name} has no row with a geometry, a source and a target.")
    return np.array(numbers).reshape(-1, _FIELDS), lines, incomplete


def _place(layout: Layout, row: Row) -> str:
    edge = f"edge {checks.shown(row[0])}" if row[0] else f"the edge from {checks.shown(row[1])}"
    return f"{layout.name}, {edge}"


def _directions(layout: Layout, row: Row) -> tuple[int, int]:
    if directions := _ONEWAY.get((row[7] or "").strip().lower()):
        return directions
    raise InvalidInputError(f"{_place(layout, row)}: {checks.shown(row[7])} is not a one-way value like yes, no or -1.")


def _lines(layout: Layout, rows: list[Row]) -> _Lines:
    """All the rows' points, and how many each row has."""
    if unplaced := next((row for row in rows if row[9] is None), None):
        raise InvalidInputError(f"{_place(layout, unplaced)}: the geometry has no SRID. Give it with --srid.")
    shapes = shapely.from_wkb(np.array([row[9] for row in rows], object), on_invalid="ignore")
    kinds = shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING
    is_line = np.isin(shapely.get_type_id(shapes), kinds) & (shapely.get_num_geometries(shapes) == 1)
    if not is_line.all():
        place = _place(layout, rows[np.argmin(is_line)])
        raise InvalidInputError(f"{place}: the geometry must be a LineString, or a MultiLineString of one part.")
    return shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes).astype(np.int64)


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
