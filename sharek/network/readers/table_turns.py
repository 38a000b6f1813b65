"""Turn restrictions in pgRouting's form: each row has an array of edge ids that no car may drive in a row."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from psycopg import sql

from sharek.db.resources import queries
from sharek.db.session import Session
from sharek.errors import InvalidInputError
from sharek.network.readers.layout import EdgeTable
from sharek.network.roads import Restriction, Roads
from sharek.network.sliver import sliver_warning

# A path can be read in two ways for each loop in it.
_MOST_READINGS = 64


def read_paths(session: Session, table: EdgeTable) -> list[list[object]]:
    arrays = [column for column, kind in table.kinds.items() if kind == "array"]
    named = [column for column in arrays if column.lower() == "path"] or arrays
    if len(named) != 1:
        raise InvalidInputError(
            f"{table.name} needs a column `path` with an array of edge ids. It has {list(table.kinds)}."
        )
    statement = sql.SQL(queries()["read_paths"].decode()).format(path=sql.Identifier(named[0]), table=table.identifier)
    return [path or [] for (path,) in session.execute(statement)]


def restricted(roads: Roads, ids: Sequence[str], id_column: str, table: EdgeTable, paths: list[list[object]]) -> Roads:
    """`ids` has each edge's id. A path does not say in which direction it runs, so each that fits is forbidden."""
    steps: defaultdict[str, list[int]] = defaultdict(list)
    wanted = {name for path in paths for name in path if isinstance(name, str)}
    for edge, name in enumerate(ids):
        if name in wanted:
            steps[name] += [edge] * bool(roads.forward[edge]) + [~edge] * bool(roads.backward[edge])
    found = [_walks(roads, steps, path) for path in paths]
    kept = sum(map(bool, found))
    cause = f"The others name edges that are missing or do not join. Are they ids of {roads.name}.{id_column}?"
    return replace(
        roads,
        restrictions=tuple(Restriction("no", walk) for walks in found for walk in walks),
        restrictions_passed_over=len(paths) - kept,
        warnings=roads.warnings + sliver_warning(table.name, kept, len(paths), "restrictions", cause),
    )


def _walks(roads: Roads, steps: Mapping[str, list[int]], path: list[object]) -> list[tuple[int, ...]]:
    walks: list[tuple[int, ...]] = [()] if len(path) > 1 else []
    for name in path:
        walks = [
            (*walk, step)
            for walk in walks
            for step in (steps.get(name, []) if isinstance(name, str) else [])
            if not walk or roads.tail(~walk[-1]) == roads.tail(step)
        ][:_MOST_READINGS]
    return walks
