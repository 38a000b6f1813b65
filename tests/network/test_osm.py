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
    ],
)
def test_tags_give_a_cars_directions(tags, expected):
    assert osm_tags.directions({"highway": "residential"} | tags) == expected


@pytest.mark.parametrize(
    ("maxspeed", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("30mph", 48.28), ("IT:urban", 50), ("DE:zone30", 30), ("DE:zone:20", 20)],
        *[("50;30", 30), ("walk", 7), ("none", 130), ("signals", 60), ("0", 60), ("", 60)],
    ],
)
def test_maxspeed_is_read_in_its_usual_spellings_or_else_by_class(maxspeed, kmh):
    tags = {"highway": "primary", "maxspeed": maxspeed, "maxspeed:backward": "20"}
    assert osm_tags.speed_kmh(tags, "forward") == pytest.approx(kmh, abs=0.01)
    assert osm_tags.speed_kmh(tags, "backward") == 20
