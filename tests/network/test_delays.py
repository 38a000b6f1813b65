"""A main street from west to east, of three blocks that take 100 s each, with a side street at its first corner."""

import json
from datetime import timedelta

import psycopg
import pytest

from sharek import InvalidInputError
from tests.support.commute import SECOND, at

NODES = {1: (0, 5), 2: (1, 5), 3: (2, 5), 4: (3, 5), 5: (1, 6), 6: (2.5, 5), 7: (0.995, 5)}


def town(folder, main="primary", tags=None, ways=((1, 2, 3), (3, 6, 4))):
    """`tags` are those of the nodes."""

    def as_xml(own):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in own.items())

    def way(number, nodes, **own):
        return f'<way id="{number}">' + "".join(f'<nd ref="{node}"/>' for node in nodes) + as_xml(own) + "</way>"

    nodes = [
        f'<node id="{n}" lon="{at(*place).lon:.7f}" lat="{at(*place).lat:.7f}">{as_xml((tags or {}).get(n, {}))}</node>'
        for n, place in NODES.items()
    ]
    streets = [way(n, own, highway=main, maxspeed=36) for n, own in enumerate(ways, 1)]
    side = way(9, (2, 5), highway="residential", maxspeed=18)
    (path := folder / "town.osm").write_text(f'<osm version="0.6">{"".join([*nodes, *streets, side])}</osm>')
    return path


def drives(service):
    """East, west, and from the side street to the east."""
    ends = (1, 4), (4, 1), (5, 4)
    return [round(service.drive(at(*NODES[a]), at(*NODES[b])).duration.total_seconds()) for a, b in ends]


SIGNAL = {"highway": "traffic_signals"}


@pytest.mark.parametrize(
    ("main", "tags", "options", "seconds"),
    [
        ("primary", {}, {}, [303, 303, 403]),
        ("trunk", {}, {}, [300, 300, 403]),
        ("primary", {2: SIGNAL}, {}, [313, 313, 413]),
        ("trunk", {6: SIGNAL}, {}, [310, 310, 413]),
        ("primary", {6: SIGNAL | {"traffic_signals:direction": "forward"}}, {}, [313, 303, 413]),
        ("primary", {1: SIGNAL, 6: {"highway": "stop"}}, {}, [303, 313, 403]),
        ("primary", {2: SIGNAL}, {"junction_delay": 5 * SECOND}, [315, 315, 415]),
        ("primary", {2: SIGNAL}, {"junction_delay": 0 * SECOND}, [300, 300, 400]),
        ("primary", {2: SIGNAL}, {"speed_kmh": 36}, [300, 300, 300]),
    ],
)
def test_junctions_and_signals_add_time_and_no_length(blank, tmp_path, main, tags, options, seconds):
    network = blank.network.import_files(town(tmp_path, main, tags), **options).network
    assert drives(blank) == seconds
    assert blank.drive(at(0, 5), at(3, 5)).length_m == pytest.approx(3000, abs=0.1)
    assert network.junction_delay == (
        0 * SECOND if "speed_kmh" in options else options.get("junction_delay", 3 * SECOND)
    )


def test_no_delay_makes_an_edge_slower_than_a_walk(blank, blank_url, tmp_path):
    blank.network.import_files(town(tmp_path, tags={2: SIGNAL}, ways=((1, 7), (7, 2, 3, 6, 4))))
    assert drives(blank)[:2] == [303, 313]
    with psycopg.connect(blank_url) as db:
        assert db.execute("SELECT slowest_pace FROM sharek.network").fetchone()[0] == pytest.approx(7.2, abs=0.01)


@pytest.mark.parametrize(("kmh", "seconds"), [(50, 216 + 3), (90, 120)])
def test_an_adopted_table_gets_delays_on_all_but_its_fast_roads(blank, blank_url, cli, kmh, seconds):
    with psycopg.connect(blank_url, autocommit=True) as db:
        db.execute("CREATE TABLE ways (source int, target int, kmh float8, geom geometry)")
        for a, b, speed in (1, 2, kmh), (2, 4, kmh), (2, 5, 18):
            line = "ST_MakeLine(ST_Point(%s, %s, 4326), ST_Point(%s, %s, 4326))"
            db.execute(f"INSERT INTO ways VALUES (%s, %s, %s, {line})", [a, b, speed, *at(*NODES[a]), *at(*NODES[b])])
        assert "with 3 s at a junction" in cli("network", "adopt", "ways", url=blank_url).stdout
        assert drives(blank)[0] == seconds
        cli("network", "adopt", "ways", "--junction-delay", "1m", url=blank_url)
        drawn = json.loads(db.execute("SELECT sharek._roads_within(-31, -1, -29, 1)").fetchone()[0])["features"]
    assert [each["properties"]["fast"] for each in drawn] == [False, True]  # A delay makes no road look slow.
    with pytest.raises(InvalidInputError, match="junction_delay is 0:01:01; the limit is 60 s"):
        blank.network.adopt("ways", junction_delay=timedelta(seconds=61))
