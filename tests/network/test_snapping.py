import random

import numpy as np
import psycopg
import pytest
import shapely
from pyproj import Proj

from sharek.network.city import generated_city
from tests.support.networks import load


@pytest.mark.parametrize("north", [0, 38])
def test_a_point_snaps_to_the_nearest_spot_on_the_nearest_edge(blank, blank_url, north):
    city = generated_city()
    city.points[:, 1] += north
    west, south, east, top = load(blank, city).network.bounds
    chance = random.Random(2)
    with psycopg.connect(blank_url) as db:
        edges = db.execute("SELECT ST_AsBinary(geom) FROM sharek.edge ORDER BY id")
        lines = shapely.from_wkb([row[0] for row in edges])
        for _ in range(40):
            lon, lat = chance.uniform(west, east), chance.uniform(south, top)
            around = Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
            flat = shapely.transform(lines, lambda xy, around=around: np.column_stack(around(*xy.T)))
            query = "SELECT edge_id, offset_cm, gap_m FROM sharek._snap(sharek._network(), %s, %s)"
            edge, offset_cm, gap_m = db.execute(query, [lon, lat]).fetchone()

            here = shapely.Point(0, 0)
            assert gap_m == pytest.approx(shapely.distance(flat, here).min(), rel=1e-4, abs=0.01)
            assert offset_cm / 100 == pytest.approx(flat[edge].project(here), abs=0.1)
