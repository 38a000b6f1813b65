import json
import re
from datetime import timedelta
from decimal import Decimal

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sharek import InvalidInputError, Registration, Request, limits
from sharek.files.drivers import DriverFile
from sharek.files.requests import RequestFile

IDS = ["007", "1e5", "José", "東京"]
HEADER = "id,origin_lon,origin_lat,destination_lon,destination_lat,max_wait_s,max_price"
CLEAN = "".join(f"{line}\n" for line in [HEADER, *(f"{id_},-122.125,37.5,-122.25,37.625,300,5.5" for id_ in IDS)])
A, B = (-122.125, 37.5), (-122.25, 37.625)


def each_line(change):
    return "".join(f"{change(line)}\n" for line in CLEAN.splitlines())


def shapes(names, cells):
    coordinates = "origin_lon,origin_lat,destination_lon,destination_lat"
    return CLEAN.replace(coordinates, names).replace("-122.125,37.5,-122.25,37.625", cells)


def geojson(geometry, **more):
    properties = {"max_wait": "5m", "max_price": 5.5, "notes": [1]} | more
    features = [{"type": "Feature", "id": id_, "geometry": geometry, "properties": properties} for id_ in IDS]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1).replace('"1e5"', "1e5")


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "tabs": CLEAN.replace(",", "\t"),
    "sep=": "sep=;\n" + CLEAN.replace(",", ";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "a title": 'Our "fleet; May, 2030\n,,,\n\n' + CLEAN,
    "a space after a quoted heading": CLEAN.replace("id,", '"id" ,', 1),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "extra columns": each_line(lambda line: f'"a, ""note""",{line},x2'),
    "an extra column in a code page": CLEAN.encode().replace(b"\n", b",caf\xe9\n"),
    "another order": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "spaces": CLEAN.replace(",", " , "),
    "other names": CLEAN.replace(HEADER, " ID ,Lng,LAT,Dest Lng,destLatitude,Max wait (s),Max-Price"),
    "taxi records": CLEAN.replace("origin_lon", "pickup_longitude")
    .replace("origin_lat", "pickup_latitude")
    .replace("destination_lon", "dropoff_longitude")
    .replace("destination_lat", "dropoff_latitude"),
    "stations": CLEAN.replace("origin_", "Start Station ").replace("destination_", "end_station_"),
    "home and work": CLEAN.replace("origin_", "home_").replace("destination_", "work_"),
    "full-width digits": CLEAN.replace("37.5", "\uff13\uff17\uff0e\uff15"),
    "WKT": shapes("WKT", '"LINESTRING (-122.125 37.5,0 0,-122.25 37.625)"'),
    "EWKT with heights": shapes("the_geom", '"SRID=4326;MULTILINESTRING Z ((-122.125 37.5 9, -122.25 37.625 9))"'),
    "WKB": shapes("geom", shapely.to_wkb(shapely.LineString([A, B]), hex=True)),
    "two WKT points": shapes("origin,Dropoff Location", "POINT(-122.125 37.5),point (-122.25 37.625)"),
    "a WKT point beside columns": shapes("geometry,to_lon,to_lat", "POINT(-122.125 37.5),-122.25,37.625"),
    "minutes": CLEAN.replace("max_wait_s", "max_wait_min").replace(",300,", ",5,"),
    "a clock": CLEAN.replace(",300,", ",0:05:00,"),
    "a repeated header": CLEAN.replace("1e5", f"{HEADER}\n1e5"),
    "GeoJSON lines": geojson({"type": "LineString", "coordinates": [A, (0, 0), (*B, 9)]}),
    "GeoJSON points": geojson({"type": "Point", "coordinates": A}, dest_lon=B[0], dest_lat=B[1]).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_reads_the_same_however_it_was_saved(saved, form):
    path = saved(FORMS[form])
    request = Request(origin=A, destination=B, max_wait=timedelta(minutes=5), max_price=Decimal("5.5"))
    assert [row for _, row in DriverFile(path)] == [Registration(A, B, id_) for id_ in IDS]
    assert [row for _, row in RequestFile(path)] == [(id_, request) for id_ in IDS]


def test_a_code_page_is_named_and_never_guessed(saved):
    path = saved(CLEAN.replace("東京", "x").encode("cp1252"))
    assert re.match(r"column 1 \(id\): 'Jos\?' is not UTF-8.*--encoding", str(dict(DriverFile(path))[4]))
    assert dict(DriverFile(path, "cp1252"))[4].driver_id == "José"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,-122,abc,-122,37,300,5", "column 3 (origin_lat): 'abc' is not a number"),
        ("a,37,-122,-122,37,300,5", "column 3 (origin_lat): origin's latitude must be a number from -90 to 90"),
        ("a,-122,37,-122", "column 5 (destination_lat): the value is missing"),
        ("a,-122,1,37,2,-122,37,300,5", "column 9 has a value, but the header ends at column 7"),
        ("a,-122,37,-122,37,5:00,5", "column 6 (max_wait_s): '5:00' could be minutes or hours"),
        ('a,-122,37,-122,37,300,"1,500"', "column 7 (max_price): '1,500' could be 1500 or 1.5"),
        ("a,-122,37,-122,37,300,", "column 7 (max_price): the value is missing"),
        (",-122,37,-122,37,300,5", "column 1 (id): the value is missing"),
        ("x" * 201 + ",-122,37,-122,37,300,5", "the limit is 200"),
        ("007,-122,37,-122,37,300,5", "the id '007' is repeated: it is also in f.csv, line 2"),
    ],
)
def test_a_bad_row_is_an_error_in_its_place(saved, row, words):
    rows = dict(RequestFile(saved(CLEAN.replace("1e5", f"{row}\n1e5"))))
    assert words in str(rows.pop(3).request)
    assert [row.id for row in rows.values()] == IDS


@pytest.mark.parametrize(
    ("names", "cells", "words"),
    [
        ("wkt", "Main Street", "column 2 (wkt): 'Main Street' is not a geometry"),
        ("wkt", "LINESTRING EMPTY", "column 2 (wkt): the geometry must be a LineString"),
        ("wkt", '"POLYGON ((0 0,1 1,1 0,0 0))"', "column 2 (wkt): the geometry must be a LineString"),
        ("wkt", '"SRID=3857;LINESTRING (1 2,3 4)"', "SRID 3857. Save it in WGS 84"),
        ("wkt", '"LINESTRING (37 -122,37 -121)"', "column 2 (wkt): origin's latitude"),
        ("wkt", "POINT (1 2)", "destination_lon: the value is missing"),
        ("from,to", 'POINT (1 2),"LINESTRING (1 2,3 4)"', "column 3 (to): the destination must be a Point"),
    ],
)
def test_a_bad_geometry_is_an_error_in_its_place(saved, names, cells, words):
    assert words in str(dict(DriverFile(saved(shapes(names, cells))))[2])


def test_a_detour_may_carry_its_unit(saved):
    path = saved("lon,lat,to_lon,to_lat,max_detour\n1,2,3,4,1500\n1,2,3,4,1500 m\n1,2,3,4,1.5km")
    assert [row.max_detour_m for _, row in DriverFile(path)] == [1500] * 3


def test_defaults_fill_a_file_of_bare_trips(saved):
    path = saved("lon,lat,to_lon,to_lat,max_price\n1,2,3,4,\n1,2,3,4,0")
    rows = [row for _, row in RequestFile(path, None, {"max_wait": timedelta(0), "max_price": Decimal(9)})]
    assert [(row.id, row.request.max_price) for row in rows] == [("1", 9), ("2", 0)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "f.csv has no header"),
        ("title\nid,lon,lat\n", "f.csv, line 2: the header lacks destination_lon, destination_lat"),
        ("lon,lng,lat,to_lon,to_lat\n", "line 1: columns 1 ('lon') and 2 ('lng') could both be origin_lon"),
        (CLEAN.replace("1e5", '"1e5'), "f.csv, line 3: a quote is left open"),
        (CLEAN + "x" * 200_000, "line 6: a field is over the limit"),
        ("," * 2_000_000, "line 1: it has over"),
        (b"PK\x03\x04", "Save it as plain CSV"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        ('{"type": "Feature",\n oops', "line 2, column 2: not JSON"),
        ('{"a":' * 100_000, "nested too deeply"),
        ('{"crs": {"properties": {"name": "EPSG:3857"}}}', "Save it in WGS 84"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(saved, content, words):
    with pytest.raises(InvalidInputError, match=re.escape(words)):
        list(DriverFile(saved(content)))


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_FILE_ROWS", "MAX_GEOJSON_BYTES"])
def test_a_file_past_a_limit_is_refused(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InvalidInputError, match="limit"):
        list(DriverFile(saved(FORMS["GeoJSON lines"])))


def test_a_file_with_too_many_lines_is_refused_before_its_first_row(saved):
    with pytest.raises(InvalidInputError, match="the limit is 2,000,000"):
        next(iter(RequestFile(saved(CLEAN + "x\n" * limits.MAX_FILE_ROWS))))


JUNK = st.binary(max_size=6) | st.text('",;\n\r\0{}[]-.e9', max_size=6).map(str.encode)


@settings(max_examples=500)
@given(st.sampled_from(list(FORMS)), st.integers(0, 2000), st.integers(0, 9), JUNK)
def test_a_damaged_file_gives_rows_or_a_clear_error(saved, form, place, cut, junk):
    data = saved(FORMS[form]).read_bytes()
    place %= len(data)
    path = saved(data[:place] + junk + data[place + cut :])
    for kind in (DriverFile, RequestFile):
        try:
            outcome = f"f.csv has {len(list(kind(path)))} rows"
        except InvalidInputError as error:
            outcome = str(error)
        assert outcome.startswith("f.csv")


def test_a_recorded_price_is_a_limit_only_where_nothing_else_gives_one(saved):
    path = saved("lon,lat,to_lon,to_lat,wait,price\n1,2,3,4,5m,7")
    given, bare = (dict(RequestFile(path, None, own))[2].request for own in ({"max_price": Decimal(9)}, {}))
    assert (given.max_price, bare.max_price, bare.max_wait.seconds) == (9, 7, 300)
