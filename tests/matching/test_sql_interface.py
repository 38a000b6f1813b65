from datetime import timedelta

import psycopg
import pytest

from tests.support.rides import ask, book


def test_match_runs_read_only_and_lateral_in_any_srid(service, at, db):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="soon")
    service.drivers.register(at(0, 5), at(9, 5), driver_id="cheap")
    db.execute(
        "CREATE TEMP TABLE wish AS SELECT n, ST_Transform(ST_Point(%s, %s, 4326), 3857) AS a, ST_Point(%s, %s) AS b, "
        "price FROM unnest('{9, 4, 1, NULL}'::numeric[]) WITH ORDINALITY AS w (price, n)",
        [*at(2, 5), *at(5, 5)],
    )
    with db.transaction():
        db.execute("SET TRANSACTION READ ONLY; SET LOCAL search_path = ''")
        rows = db.execute(
            "SELECT n, m.driver_id, m.price FROM pg_temp.wish, LATERAL sharek.match(a, b, '10 min', wish.price) AS m "
            "ORDER BY n, wait"
        ).fetchall()
    assert rows == [(1, "soon", 5), (1, "cheap", 3), (2, "cheap", 3)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("'LINESTRING(0 0, 1 1)', 'POINT(-30 0)', '5 min', 5", "origin must be a point"),
        ("'POINT(-30 0)', 'POINT(500000 4000000)', '5 min', 5", "is the SRID missing"),
        ("'POINT(-30 0)', 'POINT(0 -30)', '5 min', 5", "swapped"),
        ("'POINT(-30 0)', 'POINT(-30 0)', '-5 min', 5", "max_wait must be from 0"),
        ("'POINT(-30 0)', 'POINT(-30 0)', '5 min', 'NaN'", "max_price must be from 0"),
    ],
)
def test_match_refuses_bad_arguments(db, arguments, words):
    with pytest.raises(psycopg.Error, match=words):
        db.execute(f"SELECT * FROM sharek.match({arguments})")


def test_is_on_road_says_which_points_match_accepts(db):
    query = "SELECT sharek.is_on_road('POINT(-30 0)'), sharek.is_on_road('POINT(0 0)')"
    assert db.execute(query).fetchone() == (True, False)


def test_the_views_add_up(service, at, db):
    service.drivers.register(at(2, 6), at(5, 6), driver_id="d")
    ask(service, at(2, 5), at(5, 5), max_price=1)
    ask(service, at(2, 5), at(5, 5))
    service.bookings.complete(service.bookings.pick_up(book(service, at(2, 5), at(5, 5)).id).id)
    db.execute("UPDATE sharek.match_log SET requested_at = '2030-01-01 08:30Z'")

    def view(query):
        return db.execute(query).fetchall()

    assert view("SELECT requests, served, round(share_served, 2)::float8 FROM sharek.demand_by_hour") == [(3, 2, 0.67)]
    assert view("SELECT reason, requests FROM sharek.unserved_demand") == [("max_price", 1)]
    assert view("SELECT offers, median_wait, p90_price FROM sharek.offers_by_hour") == [(2, timedelta(seconds=100), 5)]
    assert view("SELECT served, booked, completed, cancelled FROM sharek.bookings_by_hour") == [(2, 1, 1, 0)]
    assert view("SELECT rides, rider_km, detour_km, saved_km FROM sharek.savings_by_day") == [(1, 3, 2, 1)]
    assert view("SELECT phase FROM sharek.phases_by_hour WHERE mean_time >= '0' ORDER BY 1") == [(0,), (1,), (2,), (3,)]


def test_every_public_table_view_and_column_has_a_comment(db):
    rows = db.execute(
        "SELECT relname, attname, obj_description(c.oid), col_description(c.oid, attnum) "
        "FROM pg_class AS c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 "
        "WHERE relnamespace = 'sharek'::regnamespace AND relkind IN ('r', 'v')"
    ).fetchall()
    assert len(rows) > 150
    assert [row[:2] for row in rows if not (row[2] and (row[3] or row[0].startswith("_")))] == []


def test_gis_programs_find_the_logs_geometry_with_its_type_and_srid(db):
    rows = db.execute(
        "SELECT DISTINCT f_table_name::text, type, srid FROM geometry_columns WHERE f_table_schema = 'sharek' "
        "AND f_table_name IN ('match_log', 'offer_log', 'fleet', 'unserved_demand') ORDER BY 1"
    ).fetchall()
    points = [(table, "POINT", 4326) for table in ("fleet", "match_log", "offer_log")]
    assert rows == [*points, ("unserved_demand", "POLYGON", 4326)]
