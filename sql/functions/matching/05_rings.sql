-- Rings: the runs that pass Phases I and II within some wait and detour, packed for sharek/matching/rings.py.

DO $$ BEGIN CREATE TYPE sharek._ring AS (
    is_live   boolean,
    wait_ms   integer,
    detour_cm bigint,
    scan_s    float8,
    runs      bytea,    -- records of one width, which numpy reads as columns
    names     text,     -- a line for each run: driver, tab, trip
    stops     bytea,
    busy      bytea     -- the spans of time in which the runs' drivers and riders are booked on others
); EXCEPTION WHEN duplicate_object THEN END $$;

-- Each of some runs with its number, and a moment by which it has ended, with the request's ride too.
CREATE OR REPLACE FUNCTION sharek._hours_of(request sharek._request, runs sharek._run[])
RETURNS TABLE (run sharek._run, number integer, end_ms bigint) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT run, number, coalesce(sharek._ended_ms(request, run, greatest((run).latest_ms, last.ready_ms)),
                                 (run).latest_ms + sharek._look_back_ms())
    FROM (SELECT unnest(runs), generate_series(0, cardinality(runs) - 1)) AS numbered (run, number)
    -- A car stands no later than a booked rider is ready.
    CROSS JOIN LATERAL (SELECT max(ready_ms) FROM sharek._stop WHERE (run).parties > 0 AND run_id = (run).id)
        AS last (ready_ms)
$$;

-- The fields of its records are those of `Run`, `PackedStop` and `Busy` there, in their order.
-- Without a request, it has all that any might need.
CREATE OR REPLACE FUNCTION sharek._packed(request sharek._request, runs sharek._run[]) RETURNS sharek._ring
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    nil  CONSTANT uuid := uuid '00000000-0000-0000-0000-000000000000';
    ring sharek._ring;
BEGIN
    IF cardinality(runs) = 0 THEN
        RETURN ring;
    END IF;
    SELECT string_agg(record_send(ROW(
               id, coalesce(day, 'infinity'), earliest_ms, latest_ms, coalesce(due_ms, 0), seats, parties,
               coalesce(max_detour_cm, sharek._unlimited()), detour_cm, plan_cm, rest_cm,
               edge_id, offset_cm, xy, marks, goal_edge_id, goal_offset_cm, goal_xy, goal_marks,
               point(lon, lat), point(goal_lon, goal_lat), coalesce(heading, -1))), ''),
           string_agg(concat(driver_id, E'\t', trip_id), E'\n')
    INTO ring.runs, ring.names
    FROM unnest(runs);

    IF request.shares IS NOT FALSE THEN
        SELECT string_agg(record_send(ROW(
                   run.ordinality - 1, place, booking_id, stop.seats, coalesce(ready_ms, 0), coalesce(stop.due_ms, 0),
                   is_by_deadline, onward_cm, onward_ms, stop.edge_id, stop.offset_cm, stop.xy, stop.marks,
                   location::point
               )), '' ORDER BY run.ordinality, place)
        INTO ring.stops
        FROM unnest(runs) WITH ORDINALITY AS run
        JOIN sharek._stop AS stop ON run_id = run.id AND parties > 0;
    END IF;

    IF sharek._any_rides(runs, with_riders => ring.stops IS NOT NULL) THEN
        SELECT string_agg(record_send(ROW(number, own.booking_id, from_ms, until_ms)), '')
        INTO ring.busy
        FROM sharek._hours_of(request, runs)
        CROSS JOIN LATERAL (
            SELECT (run).driver_id, nil
            UNION ALL
            SELECT rider_id, id FROM sharek.booking
            WHERE (run).parties > 0 AND run_id = (run).id AND sharek._is_live_booking(state)
        ) AS own (person, booking_id)
        CROSS JOIN sharek._busy(person, (run).id, (run).earliest_ms, end_ms);
    ELSIF sharek._has_trips() THEN  -- The same where nobody's rides matter, which is sooner done.
        SELECT string_agg(record_send(ROW(number, nil, from_ms, until_ms)), '')
        INTO ring.busy
        FROM sharek._hours_of(request, runs)
        CROSS JOIN sharek._drives((run).driver_id, (run).id, (run).earliest_ms, end_ms)
        WHERE EXISTS (SELECT FROM sharek._dated_run WHERE parties > 0);
    END IF;
    RETURN ring;
END $$;

-- A ring of planned runs may reach less far, so as to hold about `most`.
CREATE OR REPLACE FUNCTION sharek._ring(
    request sharek._request, is_live boolean, wait_ms integer, detour_cm bigint, most integer
) RETURNS sharek._ring LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    started timestamptz := clock_timestamp();
    planned record;
    ring    sharek._ring;
BEGIN
    IF request.trip_cm IS NULL OR least(wait_ms, detour_cm) < 0 THEN
        NULL;
    ELSIF is_live THEN
        ring := sharek._packed(request, sharek._live_runs(request, wait_ms, detour_cm));
    ELSE
        planned := sharek._planned_runs(request, wait_ms, detour_cm, most);
        detour_cm := planned.detour_cm;
        ring := sharek._packed(request, planned.runs);
    END IF;
    RETURN ROW(is_live, wait_ms, detour_cm, date_part('epoch', clock_timestamp() - started),
               ring.runs, ring.names, ring.stops, ring.busy);
END $$;

CREATE OR REPLACE FUNCTION sharek._later_ring(
    request sharek._request, is_live boolean, wait_ms integer, detour_cm bigint
) RETURNS sharek._ring LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    PERFORM sharek._check_network(request.network_id);
    RETURN sharek._ring(request, is_live, wait_ms, detour_cm, most => NULL);
END $$;

-- The square metres that this many of a table's rows take up, if a square kilometre has 10 km of road.
-- It only sizes first rings, so a poor guess costs time and no more.
CREATE OR REPLACE FUNCTION sharek._area_of(runs integer, of_table regclass, row_bytes integer, road_km float8)
RETURNS float8 LANGUAGE sql PARALLEL SAFE
RETURN runs * road_km * 100000 * row_bytes / (1 + pg_relation_size(of_table));

-- About this many of such a table's runs detour by less. A wider detour widens a corridor both ways, and admits more
-- hours, so it goes by a cube root.
CREATE OR REPLACE FUNCTION sharek._detour_of(runs integer, of_table regclass, row_bytes integer, road_km float8)
RETURNS float8 LANGUAGE sql PARALLEL SAFE
RETURN 1400 * cbrt(sharek._area_of(runs, of_table, row_bytes, road_km));

-- A match's first statement: it opens the request, and gives a ring of live runs and maybe one of planned runs.
-- They reach as far as about `nearby` runs take up; with NULL for that, as far as the request does.
CREATE OR REPLACE FUNCTION sharek._first_rings(terms json, nearby integer)
RETURNS TABLE (opened json, snap_s float8, ring sharek._ring) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started  timestamptz := clock_timestamp();
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    request  sharek._request := sharek._open(json_populate_record(NULL::sharek._terms, terms), net, settings);
    reach_ms float8;
    reach_cm float8;
BEGIN
    opened := sharek._opened(request, settings);
    snap_s := date_part('epoch', clock_timestamp() - started);
    IF sharek._first_ms(request, request.wait_ms) - request.now_ms > 3600000 THEN
        NULL;  -- Those who are near a rider who is ready much later are early, so they are no better than others.
    ELSIF request.by_deadline THEN
        reach_cm := sharek._detour_of(nearby, 'sharek.driver', 1050, net.length_km);
    ELSE
        reach_ms := sqrt(sharek._area_of(nearby, 'sharek.driver', 1050, net.length_km) / pi()) * 100 * request.pace
                    * sharek._fastest(request.timing, request.now_ms, request.now_ms);
    END IF;
    ring := sharek._ring(request, true,
                         CASE WHEN reach_ms <= request.wait_ms / 2 THEN reach_ms ELSE request.wait_ms END::integer,
                         least(reach_cm, request.detour_cm)::bigint, most => NULL);
    RETURN NEXT;
    IF request.detour_cm < 0 OR NOT sharek._has_trips() THEN
        RETURN;
    END IF;
    IF EXISTS (SELECT FROM sharek._trips_near(
        request.ready_ms, sharek._last_ms(request, request.wait_ms),
        sharek._overtime_ms(request, request.wait_ms, request.detour_cm), request, request.detour_cm
    )) THEN
        reach_cm := sharek._detour_of(nearby, 'sharek._trip', 650, net.length_km);
        ring := sharek._ring(request, false, request.wait_ms, least(reach_cm, request.detour_cm)::bigint, nearby);
        opened := NULL;
        RETURN NEXT;
    END IF;
END $$;

-- The same for one date of a standing request, which meets planned runs only. It is smaller, as other dates follow.
CREATE OR REPLACE FUNCTION sharek._first_planned_ring(terms json, nearby integer)
RETURNS TABLE (opened json, snap_s float8, ring sharek._ring) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    request  sharek._request := sharek._open_standing(terms, net, settings);
    reach_cm float8 := sharek._detour_of(nearby / 4, 'sharek._trip', 650, net.length_km);
BEGIN
    opened := sharek._opened(request, settings);
    snap_s := 0;
    ring := sharek._ring(request, false, request.wait_ms, least(reach_cm, request.detour_cm)::bigint, nearby);
    RETURN NEXT;
END $$;
