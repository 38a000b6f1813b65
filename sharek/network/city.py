"""A generated city for the demo: bent streets, a one-way centre, parks, and a river with three bridges."""

import numpy as np
from numpy.typing import NDArray

from sharek.network.roads import Roads

# In the Atlantic, so that nobody takes it for a real place.
_CENTRE = np.array((-30.0, 40.0))
_METRES_PER_DEGREE = np.array((85_394.0, 111_035.0))
_HALF_COLUMNS, _HALF_ROWS = 32, 24
_BLOCK_M = 150
_AVENUE_EVERY = 8
_BRIDGE_COLUMNS = (-16, 0, 24)
_RIVER_ROW = -3
_PARKS = ((-12, 12, 3.4), (12, -12, 2.9), (20, 11, 2.5), (-21, -12, 2.3))  # column, row, radius


def generated_city() -> Roads:
    """The same city every time. It is laid out on a lattice of columns and rows, which is then bent."""
    chance = np.random.default_rng(2015)
    columns, rows = np.mgrid[-_HALF_COLUMNS : _HALF_COLUMNS + 1, -_HALF_ROWS : _HALF_ROWS + 1]
    cells = np.column_stack((columns.ravel(), rows.ravel()))
    number = np.arange(len(cells)).reshape(columns.shape)
    source = np.concatenate((number[:-1].ravel(), number[:, :-1].ravel()))
    target = np.concatenate((number[1:].ravel(), number[:, 1:].ravel()))

    column, row = (cells[source] + cells[target]).T / 2
    runs_north = cells[source, 0] == cells[target, 0]
    street = np.where(runs_north, column, row)
    is_quay = ~runs_north & np.isin(row, (_RIVER_ROW, _RIVER_ROW + 1))
    is_avenue = (street % _AVENUE_EVERY == 0) | is_quay
    outwardness = np.hypot(column / _HALF_COLUMNS, row / _HALF_ROWS)
    bearing = np.arctan2(row, column)

    is_built = outwardness < 0.92 + 0.08 * np.sin(5 * bearing) + 0.05 * np.cos(3 * bearing + 1)
    is_built &= is_avenue | (chance.random(len(source)) > 0.33 * outwardness**1.5)
    is_built &= (row != _RIVER_ROW + 0.5) | np.isin(column, _BRIDGE_COLUMNS)
    for park_column, park_row, radius in _PARKS:
        is_built &= is_avenue | (np.hypot(column - park_column, row - park_row) > radius)
    is_one_way = ~is_avenue & (outwardness < 0.45)

    wobble = chance.normal(0, 0.09, cells.shape) * (cells % _AVENUE_EVERY != 0)
    wobble *= np.hypot(*(cells / (_HALF_COLUMNS, _HALF_ROWS)).T)[:, None]
    places = _CENTRE + _bent(cells, wobble) * _BLOCK_M / _METRES_PER_DEGREE
    kmh = np.where(is_avenue, 50.0, 30.0)
    return Roads(
        name="the generated city",
        source=source,
        target=target,
        forward=~is_one_way | (street % 2 == 0),
        backward=~is_one_way | (street % 2 == 1),
        forward_kmh=kmh,
        backward_kmh=kmh,
        points=places[np.column_stack((source, target)).ravel()],
        starts=np.arange(len(source) + 1) * 2,
    ).take(np.flatnonzero(is_built))


def _bent(cells: NDArray[np.int64], wobble: NDArray[np.float64]) -> NDArray[np.float64]:
    """The banks move apart, and streets follow the river's bends less the further they are from it."""
    x, y = (cells + wobble).T
    bends = (2.6 * np.sin(x / 7 + 0.6) + x / 9) * np.exp(-np.abs(y - _RIVER_ROW) / 14)
    y = y + bends + np.where(cells[:, 1] > _RIVER_ROW, 0.6, -0.6)
    return np.column_stack((x + 1.4 * np.sin(y / 8) + x * y / 420, y))
