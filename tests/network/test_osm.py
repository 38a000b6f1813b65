import bz2
import gzip

import osmium
import pytest

from sharek import InvalidInputError
from sharek.network.readers import osm_tags
from sharek.network.readers.files import read_files
from tests.support.rides import ask

EXTRACT = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lon="9" lat="45"/><node id="2" lon="9.01" lat="45"/><node id="3" lon="9.01" lat="45.01"/>
<node id="4" lon="9" lat="45.01"/><node id="5" lon="9.02" lat="45"/><node id="6" lon="9.03" lat="45"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="4"/><nd ref="1"/>
  <tag k="highway" v="primary"/><tag k="junction" v="roundabout"/><tag k="maxspeed" v="30 mph"/></way>
<way id="2"><nd ref="2"/><nd ref="5"/><nd ref="99"/><nd ref="6"/><tag k="highway" v="residential"/></way>
<way id="3"><nd ref="1"/><nd ref="3"/><tag k="highway" v="footway"/></way>
<way id="4"><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/><tag k="access" v="private"/></way>
</osm>"""


def written(folder, ending):
    plain, path = folder / "plain.osm", folder / f"town.{ending}"
    plain.write_text(EXTRACT)
    if ending == "osm.pbf":
        with osmium.SimpleWriter(path) as writer:
            for thing in osmium.FileProcessor(plain):
                writer.add(thing)
    else:
        path.write_bytes({"osm": bytes, "osm.gz": gzip.compress, "osm.bz2": bz2.compress}[ending](EXTRACT.encode()))
    return path


@pytest.mark.parametrize("ending", ["osm", "osm.gz", "osm.bz2", "osm.pbf"])
def test_ways_are_cut_at_junctions_and_at_the_border(tmp_path, ending):
    roads = read_files([written(tmp_path, ending)])
    edges = zip(roads.source, roads.target, roads.forward_kmh.round(), roads.backward_kmh, strict=True)
    assert list(edges) == [(1, 2, 48, 0), (2, 1, 48, 0), (2, 5, 30, 30)]
    assert roads.dropped == {
        "paths, tracks and other ways that are not for cars": 1,
        "ways closed to cars": 1,
        "parts of ways beyond the extract's border": 1,
    }


@pytest.mark.parametrize("ending", ["osm", "osm.gz", "osm.bz2", "osm.pbf"])
def test_a_truncated_extract_is_refused_and_the_old_network_serves_on(service, at, tmp_path, ending):
    path = written(tmp_path, ending)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InvalidInputError, match=f"town.{ending} is truncated"):
        service.network.import_files(path)
    assert ask(service, at(1, 1), at(2, 2)).reason == "no_drivers"


def test_one_speed_overrides_the_roads_own(blank, tmp_path):
    path = written(tmp_path, "osm")
    assert blank.network.import_files(path).network.speed_kmh is None
    assert blank.network.import_files(str(path), speed_kmh=25).network.speed_kmh == 25
    with pytest.raises(InvalidInputError, match="speed_kmh"):
        blank.network.import_files(path, speed_kmh=0)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, (True, True)),
        *(({"oneway": value}, (True, False)) for value in ("yes", "true", "1")),
        *(({"oneway": value}, (False, True)) for value in ("-1", "reverse")),
        ({"oneway": "reversible"}, (False, False)),
        ({"oneway": "alternating"}, (True, True)),
        ({"junction": "circular"}, (True, False)),
        ({"highway": "motorway"}, (True, False)),
        ({"highway": "motorway", "oneway": "no"}, (True, True)),
        ({"oneway": "yes", "oneway:bicycle": "no"}, (True, False)),
        ({"oneway:motor_vehicle": "yes"}, (True, False)),
        ({"motor_vehicle:backward": "no"}, (True, False)),
        ({"access": "no", "motorcar": "yes"}, (True, True)),
        ({"access": "yes", "vehicle": "no"}, (False, False)),
        ({"access": "destination"}, (True, True)),
        ({"area": "yes"}, (False, False)),
        ({"hov": "designated", "hov:minimum": "3"}, (False, False)),
        ({"hov:minimum": "2"}, (False, False)),
        ({"hov:lanes": "designated|designated"}, (False, False)),
        ({"hov:lanes:forward": "designated"}, (False, True)),
        ({"hov:lanes": "designated|yes|", "hov:minimum": "2"}, (True, True)),
        ({"hov": "lane", "hov:minimum": "2"}, (True, True)),
        ({"hov": "designated", "hov:minimum": "2", "lanes": "4", "lanes:hov": "1"}, (True, True)),
        ({"hov:minimum": "2", "hov:conditional": "designated @ (07:00-09:00)"}, (True, True)),
        ({"hov": "designated", "hov:minimum": "2", "motor_vehicle": "yes"}, (True, True)),
        *(({"maxwidth:physical": width}, (False, False)) for width in ("1.5", "1,2 m", "150 cm", "5'6\"", "5 ft")),
        *(({"width": width}, (True, True)) for width in ("1.8", "0", "narrow", "6'6\"", "7 ft")),
        ({"maxheight": "1.4"}, (False, False)),
    ],
)
def test_tags_give_a_cars_directions(tags, expected):
    assert osm_tags.directions({"highway": "residential"} | tags) == expected


@pytest.mark.parametrize(
    ("maxspeed", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("30mph", 48.28), ("IT:urban", 50), ("DE:zone30", 30), ("DE:zone:20", 20)],
        *[
            ("50;30", 30),
            ("walk", 7),
            ("none", 130),
            ("5030", 60),
            ("50;5030", 50),
            ("500 mph", 60),
            ("0.5", 60),
            ("signals", 60),
            ("0", 60),
            ("", 60),
        ],
    ],
)
def test_maxspeed_is_read_in_its_usual_spellings_or_else_by_class(maxspeed, kmh):
    tags = {"highway": "primary", "maxspeed": maxspeed, "maxspeed:backward": "20"}
    assert osm_tags.speed_kmh(tags, "forward") == pytest.approx(kmh, abs=0.01)
    assert osm_tags.speed_kmh(tags, "backward") == 20


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({"maxspeed": "none"}, 30),
        ({"maxspeed": "none", "highway": "living_street"}, 10),
        ({"maxspeed": "RU:urban"}, 60),
        ({"maxspeed": "FR:rural"}, 80),
        ({"maxspeed": "BE-BRU:urban"}, 30),
        ({"maxspeed": "BE-WAL:rural"}, 90),
        ({"maxspeed": "BE-VLG:zone50"}, 50),
        ({"maxspeed": "DE-BY:rural"}, 100),
        ({"maxspeed:type": "GB:nsl_single"}, 96.56),
        ({"maxspeed:type": "GB:zone40"}, 64.37),
        ({"source:maxspeed": "RU:urban"}, 60),
        ({"source:maxspeed": "RU:urban", "maxspeed": "40"}, 40),
        ({"source:maxspeed": "RU:urban", "maxspeed": "signals"}, 60),
        ({"source:maxspeed": "sign"}, 30),
    ],
)
def test_a_limit_without_a_number_depends_on_the_country_and_the_class(tags, kmh):
    assert osm_tags.speed_kmh({"highway": "residential"} | tags, "forward") == pytest.approx(kmh, abs=0.01)


# From WEST to EAST is 3 km by way 2 and then 3, and 5 km round the block by way 4. Node 8 is inside way 2.
PLACES = {1: (0, 0), 2: (0.5, 0), 8: (1, 0), 3: (1.5, 0), 4: (2.5, 0), 5: (3, 0), 6: (0.5, 1), 7: (2.5, 1)}
WAYS = {1: (1, 2), 2: (2, 8, 3), 3: (4, 3), 4: (2, 6, 7, 4), 5: (4, 5)}
WEST, EAST = (0.1, 0), (2.9, 0)
DIRECT, ROUND = 2800, 4800


def tagged(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def relation(members, tags, attributes='id="1"'):
    """`members` reads like "from w1, via n2, to w2"."""
    words = (member.split() for member in members.split(","))
    listed = "".join(
        f'<member role="{role}" type="{"way" if ref[0] == "w" else "node"}" ref="{ref[1:]}"/>' for role, ref in words
    )
    return f"<relation {attributes}>{listed}{tagged({'type': 'restriction'} | tags)}</relation>"


@pytest.fixture
def block(tmp_path, at):
    """Writes the block. `tags` and `marks` are by "n8" or "w2"; `nd` is the form of a way's nodes."""

    def write(tags=None, marks=None, tail="", nodes=PLACES, nd='<nd ref="{ref}"/>', name="block.osm"):
        def element(kind, number, attributes, inside):
            key = f"{kind[0]}{number}"
            own = {"highway": "residential"} if kind == "way" else {}
            own |= (tags or {}).get(key, {})
            return f'<{kind} id="{number}" {attributes} {(marks or {}).get(key, "")}>{inside}{tagged(own)}</{kind}>'

        def place(node):
            return 'lon="{:.7f}" lat="{:.7f}"'.format(*at(*PLACES[node]))

        parts = [element("node", node, place(node), "") for node in nodes]
        for way, refs in WAYS.items():
            parts.append(element("way", way, "", "".join(nd.format(ref=ref, place=place(ref)) for ref in refs)))
        text = f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}{tail}</osm>'.encode()
        (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
        return tmp_path / name

    return write


@pytest.fixture
def trips(blank, at):
    """The trip east and the trip west, to the nearest 10 m."""
    return lambda: tuple(
        round(blank.drivers.register(at(*a), at(*b), driver_id="d").trip_m, -1) for a, b in ((WEST, EAST), (EAST, WEST))
    )


def paths_of(roads):
    return [(kind, [roads.tail(path[0]), *(roads.tail(~step) for step in path)]) for kind, path in roads.restrictions]


NO, STRAIGHT = {"restriction": "no_straight_on"}, "from w1, via n2, to w2"


@pytest.mark.parametrize(
    ("members", "tags", "expected"),
    [
        (STRAIGHT, NO, [("no", [1, 2, 3])]),
        ("from w1, via n2, to w4", {"restriction": "only_left_turn"}, [("only", [1, 2, 4])]),
        ("from w1, via w3, via w2, to w5", NO, [("no", [1, 2, 3, 4, 5])]),
        ("from w5, via w3, to w2", {"restriction": "only_straight_on"}, [("only", [5, 4, 3, 2])]),
        ("from w2, via n2, to w2", {"restriction": "no_u_turn"}, [("no", [3, 2, 3])]),
        ("from w1, from w4, via n2, to w2", {"restriction": "no_entry"}, [("no", [1, 2, 3]), ("no", [4, 2, 3])]),
        (STRAIGHT, {"restriction:motorcar": "no_straight_on"}, [("no", [1, 2, 3])]),
        (STRAIGHT, NO | {"restriction:motor_vehicle": "only_straight_on"}, [("only", [1, 2, 3])]),
        (STRAIGHT, NO | {"type": "restriction:motorcar"}, [("no", [1, 2, 3])]),
        (STRAIGHT, NO | {"except": "psv;bicycle"}, [("no", [1, 2, 3])]),
        (STRAIGHT, NO | {"except": "psv; motorcar"}, []),
        (STRAIGHT, NO | {"type": "restriction:hgv"}, []),
        (STRAIGHT, NO | {"hour_on": "7", "hour_off": "9"}, []),
        (STRAIGHT, {"restriction:hgv": "no_straight_on"}, []),
        (STRAIGHT, {"restriction:conditional": "no_straight_on @ (Mo-Fr)"}, []),
        (STRAIGHT, {"restriction": "no_right_turn_on_red"}, []),
        ("from w1, to w2", NO, []),
        ("from w1, via n2, to w99", NO, []),
        ("from w1, via n2, to w5", NO, []),
        ("from w1, via w3, to w5", NO, []),
        ("from w1, via n2, to w2, to w4", {"restriction": "only_left_turn"}, []),
    ],
)
def test_a_restriction_binds_cars_or_is_counted_as_passed_over(block, members, tags, expected):
    roads = read_files([block(tail=relation(members, tags))])
    assert (paths_of(roads), roads.restrictions_passed_over) == (expected, not expected)


def test_a_turn_against_a_one_way_street_cannot_be_the_only_one(block):
    only = relation(STRAIGHT, {"restriction": "only_straight_on"})
    roads = read_files([block({"w2": {"oneway": "-1"}}, tail=only)])
    assert (roads.restrictions, roads.restrictions_passed_over) == ((), 1)


@pytest.mark.parametrize(
    ("tags", "is_closed"),
    [
        *(({"barrier": kind}, True) for kind in ("bollard", "block", "cycle_barrier", "jersey_barrier")),
        *(({"barrier": kind}, False) for kind in ("gate", "lift_gate", "toll_booth", "cattle_grid")),
        ({"barrier": "gate", "access": "private"}, True),
        ({"barrier": "gate", "locked": "yes"}, True),
        ({"barrier": "gate", "locked": "yes", "access": "permissive"}, True),
        ({"barrier": "kerb", "kerb": "raised"}, True),
        ({"barrier": "kerb", "kerb": "lowered"}, False),
        ({"barrier": "kerb", "kerb": "raised", "highway": "crossing"}, False),
        ({"barrier": "gate", "access": "yes", "maxwidth:physical": "1.2"}, True),
        ({"barrier": "gate", "width": "3"}, False),
        ({"barrier": "gate", "access": "no", "motorcar": "yes"}, False),
        ({"barrier": "bollard", "motor_vehicle": "destination"}, False),
        ({"barrier": "bollard", "bicycle": "yes"}, True),
    ],
)
def test_a_barriers_access_tags_decide_and_else_its_kind(block, tags, is_closed):
    roads = read_files([block({"n8": tags})])
    assert (roads.barriers.tolist(), roads.barriers_passed_over) == ([8] * is_closed, not is_closed)
    assert (8 in roads.source) == is_closed


@pytest.mark.parametrize(
    ("tags", "forbids"),
    [
        *(({"highway": kind}, True) for kind in ("motorway", "motorway_link")),
        ({"highway": "trunk", "motorroad": "yes"}, True),
        ({"tunnel": "yes"}, True),
        ({"highway": "trunk", "tunnel": "no", "bridge": "yes"}, False),
    ],
)
def test_cars_do_not_stop_on_motorways_or_in_tunnels(block, tags, forbids):
    assert read_files([block({"w2": tags})]).no_stopping.tolist() == [False, forbids, False, False, False]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (DIRECT, DIRECT)),
        ({"tags": {"w2": {"smoothness": "impassable"}}}, (ROUND, ROUND)),
        ({"tags": {"w2": {"impassable": "yes"}}}, (ROUND, ROUND)),
        ({"marks": {"w2": "action='delete'"}, "name": "block.osm.gz"}, (ROUND, ROUND)),
        ({"marks": {"w2": 'visible="false"'}}, (ROUND, ROUND)),
        ({"marks": {"w2": 'action="modify"'}}, (DIRECT, DIRECT)),
        ({"tags": {"n8": {"barrier": "block"}}, "marks": {"n8": 'action="delete"'}}, (DIRECT, DIRECT)),
        ({"tail": relation(STRAIGHT, NO, 'id="1" action="delete"')}, (DIRECT, DIRECT)),
        ({"tail": "<remark>runtime remark: Timeout is 180.</remark>"}, (DIRECT, DIRECT)),
    ],
)
def test_what_is_impassable_or_deleted_is_not_driven(blank, block, trips, changes, expected):
    assert blank.network.import_files(block(**changes)).warnings == ()
    assert trips() == expected


@pytest.mark.parametrize("form", ["with ids", "without ids", "some nodes", "pbf"])
def test_coordinates_on_the_ways_make_the_same_roads(block, tmp_path, form):
    usual = read_files([block()])
    nd = "<nd {place}/>" if form == "without ids" else '<nd ref="{ref}" {place}/>'
    path = block(nodes=[8] if form == "some nodes" else [], nd=nd)
    if form == "pbf":
        xml, path = path, tmp_path / "block.osm.pbf"
        with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,locations_on_ways=true")) as writer:
            for thing in osmium.FileProcessor(xml):
                writer.add(thing)
    roads = read_files([path])
    assert (roads.points.tolist(), roads.dropped, roads.warnings) == (usual.points.tolist(), {}, ())
    assert (roads.source[:, None] == roads.target).tolist() == (usual.source[:, None] == usual.target).tolist()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('ref="1"/>', 'ref="1"><nd lat="1" lon="2"/></member>'),
        ("<tag", '<center lat="1" lon="2"/><tag'),
        ("</relation>", '</relation><count id="0"><tag k="ways" v="5"/></count>'),
    ],
)
def test_what_else_overpass_writes_is_passed_by(block, old, new):
    tail = relation(STRAIGHT, NO | {"note": "Süd &amp; &lt;Nord"}).replace(old, new, 1)
    assert paths_of(read_files([block(tail=tail, nodes=[], nd='<nd ref="{ref}" {place}/>')])) == [("no", [1, 2, 3])]


def test_a_way_that_stands_twice_is_read_once(block):
    again = '<way id="2"><nd ref="2"/><nd ref="8"/><nd ref="3"/><tag k="highway" v="residential"/></way>'
    roads = read_files([block(tail=again + relation(STRAIGHT, NO) * 2)])
    assert (len(roads), paths_of(roads)) == (5, [("no", [1, 2, 3])])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nodes": []}, r"8 of the 8 nodes of its roads are missing.*out geom"),
        ({"nodes": [1, 8]}, r"6 of the 8 nodes of its roads are missing"),
        ({"tail": "<remark> runtime error: Query timed out </remark>"}, "'runtime error: Query timed out'"),
        ({"tail": "<remark>Query run out of memory</remark>", "name": "block.osm.gz"}, "'Query run out of memory'"),
        ({"tail": "<error>Lost the database</error>"}, "'Lost the database'"),
    ],
)
def test_an_incomplete_download_is_refused_with_the_cause(block, changes, words):
    with pytest.raises(InvalidInputError, match=words):
        read_files([block(**changes)])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nodes": [1, 2]}, "ONLY 1 OF 8 road segments of block.osm were kept (12.5%). 6 of the 8 nodes"),
        ({"tags": {f"w{way}": {"access": "private"} for way in (2, 3, 4, 5)}}, "ONLY 1 OF 5 roads"),
        ({"tags": {f"w{way}": {"oneway": "yes"} for way in (2, 3, 4)}}, "4 are edges on islands or one-way dead ends"),
    ],
)
def test_keeping_a_sliver_is_said_loudly_with_the_likely_cause(blank, block, caplog, changes, words):
    (warning,) = blank.network.import_files(block(**changes)).warnings
    assert words in warning
    assert [(record.name, record.message) for record in caplog.records] == [("sharek", warning)]


def test_the_report_counts_the_rules_and_gives_the_credit(block, cli, blank_url):
    tags = {"n8": {"barrier": "bollard"}, "n6": {"barrier": "gate"}, "n7": {"barrier": "gate"}, "w3": {"tunnel": "yes"}}
    tail = relation("from w4, via n4, to w3", NO) + relation("from w1, to w2", NO, 'id="2"')
    report = cli("network", "import", block(tags, tail=tail), url=blank_url).stdout
    assert report == cli("network", "info", url=blank_url).stdout
    assert {
        "restrictions 1 applied, 1 passed over",
        "barriers 1 applied, 2 passed over",
        "no stopping on 1 edges",
        "credit © OpenStreetMap contributors",
    } <= {" ".join(line.split()) for line in report.splitlines()}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"tail": relation(STRAIGHT, NO)}, (ROUND, DIRECT)),
        ({"tail": relation("from w1, via n2, to w4", {"restriction": "only_left_turn"})}, (ROUND, DIRECT)),
        ({"tail": relation("from w1, via w2, to w3", NO)}, (ROUND, DIRECT)),
        ({"tags": {"n8": {"barrier": "bollard"}}}, (ROUND, ROUND)),
    ],
)
def test_trips_go_round_what_is_forbidden(blank, block, trips, changes, expected):
    assert blank.network.import_files(block(**changes)).network.length_km == pytest.approx(7, abs=0.01)
    assert trips() == expected


def test_a_rider_is_not_picked_up_in_a_tunnel(blank, block, at):
    blank.network.import_files(block({"w2": {"tunnel": "yes"}}))
    blank.drivers.register(at(*WEST), at(*EAST), driver_id="d")
    assert ask(blank, at(0.8, 0.1), at(*EAST)).offers[0].pickup_m == pytest.approx(500, abs=1)
