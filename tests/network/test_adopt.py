import asyncio
import re

import psycopg
import pytest

from sharek import AsyncSharek, InvalidInputError, NotFoundError, TableColumns
from tests.support.rides import ask, offered


@pytest.fixture
def own(blank_url, at):
    """A database with a square of four 1 km streets, of which the southern one runs east only."""
    with psycopg.connect(blank_url, autocommit=True) as db:
        db.execute("CREATE TABLE square (n int, a bigint, b bigint, is_one_way bool, line geometry)")
        corners = [at(0, 5), at(1, 5), at(1, 6), at(0, 6)]
        for n in range(4):
            db.execute(
                "INSERT INTO square VALUES "
                "(%s, %s, %s, %s, ST_MakeLine(ST_Point(%s, %s, 4326), ST_Point(%s, %s, 4326)))",
                [n, 2**60 + n, 2**60 + (n + 1) % 4, n == 0, *corners[n], *corners[(n + 1) % 4]],
            )
        yield db


ENDS = "a AS source, b AS target"
COSTS = "0.01 AS cost, CASE WHEN is_one_way THEN -0.01 ELSE 0.01 END AS reverse_cost"
SPEEDS = "36 AS maxspeed_forward, 36 AS maxspeed_backward, 1000 AS length_m, NULL::float8 AS cost_s"
LAYOUTS = {
    "osm2pgrouting 2": f"n AS gid, {ENDS}, {COSTS}, {SPEEDS}, line AS the_geom FROM square",
    "osm2pgrouting 3": f"n AS id, {ENDS}, {COSTS}, {SPEEDS}, line AS geom FROM square",
    "osm2po": f"n AS id, {ENDS}, 1 AS km, 36 AS kmh, 0.03 AS cost, "
    "CASE WHEN is_one_way THEN 1000000 ELSE 0.03 END AS reverse_cost, line AS geom_way FROM square",
    "geography": f"{ENDS}, {COSTS}, 36 AS kmh, line::geography AS shape FROM square",
    "3D and multi": f"{ENDS}, {COSTS}, 36 AS kmh, ST_Multi(ST_Force3D(ST_Transform(line, 3857), 9)) FROM square",
    "NULL costs": f"{ENDS}, 1 AS cost, nullif(is_one_way::int, 1) AS reverse_cost, 36 AS kmh, line FROM square",
    "drawn backward": f"{ENDS}, {COSTS}, 36 AS kmh, CASE n WHEN 0 THEN ST_Reverse(line) ELSE line END FROM square",
    "a one-way flag": "'v' || a AS source, 'v' || b AS target, is_one_way AS oneway, 36 AS kmh, line FROM square",
    "a row a direction": f"{ENDS}, 1 AS cost, 36 AS kmh, line FROM square "
    "UNION ALL SELECT b, a, 1, 36, ST_Reverse(line) FROM square WHERE NOT is_one_way",
    "incomplete rows": f"{ENDS}, {COSTS}, 36 AS kmh, line FROM square UNION ALL SELECT 1, NULL, 1, 1, 1, NULL",
}


def assert_is_the_square(service, at):
    service.drivers.register(at(0.75, 5), at(0, 6), driver_id="d")
    assert offered(ask(service, at(0.25, 5), at(1, 5))) == [("d", 350, 4.75)]
    assert offered(ask(service, at(1, 5.5), at(1, 5))) == [("d", 75, 1.5)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_recognised_by_its_columns(blank, own, at, layout):
    own.execute(f"CREATE VIEW ways AS SELECT {LAYOUTS[layout]}")
    network = blank.network.adopt("ways").network
    assert (network.source, network.edges, network.one_way_edges) == ("public.ways", 4, 1)
    assert_is_the_square(blank, at)


@pytest.mark.parametrize("name", ['"My Roads"."100% a ""b""; --"', 'My Roads.100% a "b"; --'])
def test_any_names_work_and_the_table_stays_as_it_is(blank, own, at, name):
    table = '"My Roads"."100% a ""b""; --"'
    own.execute('CREATE SCHEMA "My Roads"')
    own.execute(
        f'CREATE TABLE {table} AS SELECT a AS "From", b AS "to %s", is_one_way AS "{{x}}", '
        "ST_SetSRID(ST_Transform(line, 3857), 0) AS g, line AS other FROM square"
    )
    before = own.execute(f"SELECT xmin::text, xmax::text, t::text FROM {table} AS t").fetchall()
    columns = TableColumns(source="From", target="to %s", oneway="{x}", geometry="G")
    blank.network.adopt(name, columns=columns, srid=3857, speed_kmh=36)
    assert_is_the_square(blank, at)
    assert own.execute(f"SELECT xmin::text, xmax::text, t::text FROM {table} AS t").fetchall() == before


def test_adopting_again_picks_up_changes(blank, own, cli, blank_url):
    options = "--source-column", "a", "--target-column", "b", "--oneway-column", "is_one_way"
    assert "(1 one-way)" in cli("network", "adopt", "square", *options, url=blank_url).stdout
    own.execute("UPDATE square SET is_one_way = true")
    cli("network", "adopt", "PUBLIC.Square", *options, url=blank_url)
    assert (blank.network.info().one_way_edges, blank.network.info().speed_kmh) == (4, 40)


def test_rows_without_a_reverse_cost_are_two_way_unless_said_otherwise(blank, own):
    own.execute(f"CREATE VIEW ways AS SELECT {ENDS}, 1 AS cost, line FROM square")
    assert blank.network.adopt("ways").network.one_way_edges == 0
    assert blank.network.adopt("ways", directed=True).network.one_way_edges == 4


@pytest.mark.parametrize(
    ("select", "words"),
    [
        ("* FROM square", "no column that is clearly its source.*--source-column"),
        (f"n AS id, {ENDS}, ST_SetSRID(line, 0) FROM square", "edge '0': the geometry has no SRID"),
        (f"n AS id, {ENDS}, ST_StartPoint(line) FROM square", "edge '0': the geometry must be a LineString"),
        (f"{ENDS}, ST_Collect(line, line) FROM square", "MultiLineString of one part"),
        (f"{ENDS}, ST_SetSRID(ST_Transform(line, 3857), 4326) FROM square", "WGS 84"),
        (f"{ENDS}, ST_SetSRID(line, 987654) FROM square", "cannot be read"),
        (f"{ENDS}, 'maybe'::text AS oneway, line FROM square", "'maybe' is not a one-way value"),
        (f"{ENDS}, ST_Collect(line, ST_Translate(line, 1, 1)) FROM square", "parts join end to end"),
        (f"{ENDS}, NULL::int AS cost, NULL::int AS reverse_cost, line FROM square", "every cost is NULL"),
        (f"{ENDS}, -1 AS cost, line FROM square", "every cost is negative or NULL"),
        (f"{ENDS}, 1 AS cost, NULL::int AS reverse_cost, line FROM square WHERE n > 0", "leave.*every cost is NULL"),
        (f"{ENDS}, line FROM square WHERE false", "has no row"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_the_cause(blank, own, select, words):
    own.execute(f"CREATE VIEW ways AS SELECT {select}")
    with pytest.raises(InvalidInputError, match=words):
        blank.network.adopt("ways")


def test_an_unknown_table_or_column_is_named(blank, own):
    with pytest.raises(NotFoundError, match="no table or view 'square; DROP TABLE square'"):
        blank.network.adopt("square; DROP TABLE square")
    with pytest.raises(InvalidInputError, match="has no column 'z'"):
        blank.network.adopt("square", columns=TableColumns(source="z"))


def first_else(first, others):
    return f"CASE n WHEN 0 THEN {first} ELSE {others} END"


def both_ways(service, at):
    """Along the southern street, east and then west, in metres."""
    ends = at(0.25, 5), at(0.75, 5)
    return tuple(round(service.drivers.register(*trip, driver_id="d").trip_m) for trip in (ends, ends[::-1]))


@pytest.mark.parametrize(
    ("first", "others", "more", "expected", "said"),
    [
        ("'F'", "'B'", "", (500, 3500), "F as along the line only"),
        ("'T'", "'B'", "", (3500, 500), "T as against it only"),
        ("'t '", "'b'", "", (3500, 500), "T as against it only"),
        ("'F'", "NULL", ", 'primary' AS fclass", (500, 3500), "F as along the line only"),
        ("'T'", "'F'", "", (500, 3500), "Warning: public.ways: the column 'oneway' is read with T as true"),
        ("'TF'", "'B'", "", (3500, 500), ""),
        ("'alternating'", "NULL", "", (500, 500), ""),
        ("-1.0", "0.0", "", (3500, 500), ""),
    ],
)
def test_one_way_letters_are_read_by_their_company(blank, own, at, cli, blank_url, first, others, more, expected, said):
    own.execute(f"CREATE VIEW ways AS SELECT {ENDS}, {first_else(first, others)} AS oneway, line {more} FROM square")
    result = cli("network", "adopt", "ways", url=blank_url)
    output = result.stdout + result.stderr
    assert both_ways(blank, at) == expected
    assert said in output
    assert ("Warning" in output) == ("Warning" in said)


@pytest.mark.parametrize(
    ("select", "words"),
    [
        ("is_one_way AS oneway, 1 AS cost, 1 AS reverse_cost", "leave 1 of its one-way roads.*--oneway-column oneway"),
        ("is_one_way", "'is_one_way' is ignored.*--oneway-column is_one_way"),
        ("1 AS cost, -1 AS rcost", "--reverse-cost-column rcost"),
        ("'-1'::text AS cost", "'cost' is ignored.*must be numeric"),
        ("1 AS cost, NULL::float8 AS reverse_cost", "every cost is NULL in the column 'reverse_cost'"),
        ("50 AS maxspeed", "default speed.*--speed-column maxspeed"),
        ("50 AS kmh, 30 AS reverse_kmh", "--reverse-speed-column reverse_kmh"),
        ("n = 2 AS tunnel", "--no-stopping-column tunnel"),
        (first_else("'steps'", "'primary'") + " AS highway", "'highway' is ignored.*not for cars"),
    ],
)
def test_an_ignored_column_that_seems_to_matter_gets_a_warning(blank, own, caplog, select, words):
    own.execute(f"CREATE VIEW ways AS SELECT {ENDS}, {select}, line FROM square")
    (warning,) = blank.network.adopt("ways").warnings
    assert re.search(words, warning)
    assert caplog.messages == [warning]


def test_columns_that_would_change_nothing_get_no_warning(blank, own):
    idle = "is_one_way AS oneway, 50 AS maxspeed, 'F' AS tunnel, 'primary' AS highway, 'Main St' AS name"
    own.execute(f"CREATE VIEW ways AS SELECT {ENDS}, {COSTS}, {idle}, line FROM square")
    assert blank.network.adopt("ways", speed_kmh=40).warnings == ()


@pytest.mark.parametrize(
    ("select", "named", "kmh"),
    [("50 AS speed_kph", None, 50), ("25 AS speed_mph", None, 40.23), ("'25 mph'::text AS sign", "sign", 40.23)],
)
def test_speeds_are_read_in_their_unit(blank, own, select, named, kmh):
    own.execute(f"CREATE VIEW ways AS SELECT a AS u, b AS v, {select}, line FROM square")
    network = blank.network.adopt("ways", columns=TableColumns(speed=named)).network
    assert network.speed_kmh == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    "parts", ["head, tail", "tail, head", "ST_Reverse(head), tail", "ST_Reverse(tail), ST_Reverse(head)"]
)
def test_a_line_in_parts_that_touch_is_merged(blank, own, at, parts):
    own.execute(
        f"CREATE VIEW ways AS SELECT {ENDS}, {COSTS}, 36 AS kmh, ST_Collect({parts}) FROM square, "
        "ST_LineSubstring(line, 0, 0.4) AS head, ST_LineSubstring(line, 0.4, 1) AS tail"
    )
    blank.network.adopt("ways")
    assert_is_the_square(blank, at)


@pytest.mark.parametrize(
    ("select", "words"),
    [
        (f"{ENDS}, {first_else(1, -1)} AS cost, {first_else(1, -1)} AS reverse_cost", "3 are edges closed both ways"),
        ("2 * n AS source, 2 * n + 1 AS target", "ONLY 1 OF 4 edges.*do not join up"),
        (f"a AS source, {first_else('b', 'NULL')} AS target", "ONLY 1 OF 4 rows.*Fill in source and target"),
    ],
)
def test_keeping_a_sliver_of_a_table_is_said_with_the_likely_cause(blank, own, select, words):
    own.execute(f"CREATE VIEW ways AS SELECT {select}, line FROM square")
    (warning,) = blank.network.adopt("ways").warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(
    ("select", "is_credited"),
    [(LAYOUTS["osm2pgrouting 3"], True), (LAYOUTS["osm2po"], True), (LAYOUTS["geography"], False)]
    + [(f"{ENDS}, line, n AS {name} FROM square", name != "cosmos") for name in ("osm_id", "osmid", "cosmos")],
)
def test_tables_made_from_openstreetmap_are_credited(blank, own, select, is_credited):
    own.execute(f"CREATE VIEW roads AS SELECT {select}")
    assert blank.network.adopt("roads").network.attribution == ("© OpenStreetMap contributors" if is_credited else None)


@pytest.mark.parametrize(
    ("edges", "turns", "words"),
    [
        (ENDS, "ARRAY[0, 1] AS path", "--id-column"),
        (f"n AS id, {ENDS}", "1 AS target_id, '0' AS via_path", "needs a column `path` with an array of edge ids"),
    ],
)
def test_restrictions_that_cannot_be_read_are_refused(blank, own, edges, turns, words):
    own.execute(f"CREATE VIEW ways AS SELECT {edges}, line FROM square; CREATE VIEW turns AS SELECT {turns}")
    with pytest.raises(InvalidInputError, match=words):
        blank.network.adopt("ways", restrictions="turns")


@pytest.mark.parametrize("edges", ["n AS id, {ends}, line", "'e' || n AS id, {ends}, ST_Reverse(line)"])
def test_a_table_of_restrictions_forbids_its_paths(blank, own, at, cli, blank_url, edges):
    own.execute(f"CREATE TABLE ways AS SELECT {edges.format(ends=ENDS)} FROM square")
    own.execute(
        "CREATE TABLE turns AS SELECT ARRAY[a.id, b.id] AS path, 100 AS cost FROM ways AS a, ways AS b "
        "WHERE (a.source % 4, b.source % 4) IN ((0, 1), (0, 2))"
    )
    east, back = (at(0.5, 5), at(1, 5.5)), (at(1, 5.5), at(0.5, 5))

    def trips():
        return [round(blank.drivers.register(*trip, driver_id="d").trip_m) for trip in (east, back)]

    cli("network", "adopt", "ways", "--restrictions", "turns", url=blank_url)
    network = blank.network.info()
    assert (trips(), network.restrictions, network.restrictions_passed_over) == ([3000, 1000], 1, 1)
    assert blank.network.adopt("ways").network.restrictions == 0
    assert trips() == [1000, 1000]


def test_restrictions_of_other_edges_get_a_warning(blank, own):
    own.execute(f"CREATE VIEW ways AS SELECT n AS id, {ENDS}, line FROM square")
    own.execute("CREATE VIEW turns (path) AS VALUES (ARRAY[70, 80]), (ARRAY[0, NULL]), (ARRAY[1]), (NULL)")
    (warning,) = blank.network.adopt("ways", restrictions="turns").warnings
    assert re.search("ONLY 0 OF 4 restrictions.*ids of public.ways.id", warning)


def test_riders_do_not_snap_to_roads_that_the_named_column_marks(blank, blank_url, own, at):
    own.execute(f"CREATE VIEW ways AS SELECT {ENDS}, nullif(n = 0, false) AS fast, line FROM square")

    async def adopt():
        async with await AsyncSharek.connect(blank_url) as service:
            return await service.network.adopt("ways", columns=TableColumns(no_stopping="fast"))

    assert asyncio.run(adopt()).network.no_stopping_edges == 1
    blank.drivers.register(at(0.5, 5), at(1, 6), driver_id="d")
    assert ask(blank, at(0.8, 5.1), at(1, 6)).offers[0].pickup_m == pytest.approx(600, abs=1)
