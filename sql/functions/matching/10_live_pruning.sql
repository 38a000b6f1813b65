-- The paper's Phases I and II, for live runs.

-- Where Phase I looks for one ring, and what Phase II allows there.
DO $$ BEGIN CREATE TYPE sharek._scan AS (
    limit_ms        integer,  -- how far the ring really goes
    centre          geometry,
    radius_m        float8,
    around_pickup   box,
    around_drop_off box,
    spare_cm        bigint,   -- the longest detour that the budget pays for
    ride_cm         integer,  -- the ride, less all that straight lines and turning round may gain
    early_cm        float8
); EXCEPTION WHEN duplicate_object THEN END $$;

-- A ring that would cover half the longest wait covers it all. No car without stops takes for ever to come, so for a
-- rider who is ready in weeks there is nowhere to look.
CREATE OR REPLACE FUNCTION sharek._scan_for(request sharek._request, until_ms integer, budget_cm bigint) RETURNS sharek._scan
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    lead_ms  bigint := request.ready_ms - request.now_ms;
    limit_ms integer := CASE WHEN until_ms < request.wait_ms / 2 AND lead_ms < 3600000 THEN until_ms ELSE request.wait_ms END;
    stray_m  float8 := sharek._stray_m(request, budget_cm - request.trip_cm);
    early_cm float8 := CASE WHEN request.shares THEN 0 ELSE sharek._early_cm(lead_ms, request.slowest_pace) END;
BEGIN
    RETURN ROW(limit_ms, request.origin_xy::geometry,
        CASE WHEN early_cm < sharek._unlimited() THEN sharek._radius_m(request, lead_ms + limit_ms) + sharek._tether_m() ELSE 0 END,
        sharek._around(request.origin_xy, stray_m, stray_m), sharek._around(request.goal_xy, stray_m, stray_m),
        budget_cm - request.trip_cm, (request.trip_cm - request.shortcut_cm - ceil(2 * request.slack_cm))::integer, early_cm);
END $$;

-- Phase I is the ST_DWithin, and `may_afford` is Phase II with straight lines, as in the paper. The corridors let the index
-- pass over most of those whom Phase II would drop. It takes single values, since a row's fields are slow to read.
CREATE OR REPLACE FUNCTION sharek._live_near(
    centre geometry, radius_m float8, around_pickup box, around_drop_off box, spare_cm bigint, ride_cm integer, early_cm float8,
    pickup point, drop_off point, cm_per_m float8, world uuid
) RETURNS TABLE (place tid, may_afford boolean, d sharek.driver) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT ctid, spare_cm >= sharek._detour_cm(greatest((xy <-> pickup) * cm_per_m, early_cm), ride_cm, (goal_xy <-> drop_off) * cm_per_m, trip_cm), driver
    FROM sharek.driver
    WHERE ST_DWithin(anchor, centre, radius_m) AND corridor && around_pickup AND corridor && around_drop_off AND simulation IS NOT DISTINCT FROM world
$$;

-- Whether a live run's driver has a booked date that an offer of this run might overlap.
CREATE OR REPLACE FUNCTION sharek._may_be_busy(request sharek._request, of_driver text, of_run uuid, plan_cm integer, spare_cm bigint)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM sharek._booked_dates(of_driver, of_run, request.now_ms, sharek._ended_ms(request.now_ms, plan_cm, spare_cm, request.slowest_pace)));
END $$;

-- One ring: the `size` runs with the least bounds on their wait, above `after_ms` and up to about `until_ms`, that may
-- still be within `budget_cm`.
CREATE OR REPLACE FUNCTION sharek._prune_live(
    request sharek._request, after_ms integer, until_ms integer, size integer, budget_cm bigint, heeds_detours boolean DEFAULT true
) RETURNS sharek._passed LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    started       timestamptz := clock_timestamp();
    scan          sharek._scan := sharek._scan_for(request, until_ms, budget_cm);
    near          tid[];
    limit_ms      integer := scan.limit_ms;
    lead_ms       bigint := request.ready_ms - request.now_ms;
    spare_cm      bigint := scan.spare_cm;
    early_cm      integer := sharek._early_cm(lead_ms, request.slowest_pace);
    silent_before timestamptz := sharek._moment(request.silent_before_ms);
    has_dates     boolean := pg_relation_size('sharek._dated_run'::regclass) > 0;
    at_pickup     integer[] := request.origin_marks;
    at_drop_off   integer[] := request.goal_marks;
    passed        sharek._passed := ROW(NULL, NULL, limit_ms, 0, 0, 0);
BEGIN
    SELECT count(*), array_agg(place) FILTER (WHERE may_afford) INTO passed.scanned, near
    FROM sharek._live_near(scan.centre, scan.radius_m, scan.around_pickup, scan.around_drop_off, scan.spare_cm, scan.ride_cm, scan.early_cm,
                           request.origin_xy, request.goal_xy, request.cm_per_m, request.simulation);
    passed.phase_1_s := date_part('epoch', clock_timestamp() - started);
    IF near IS NULL THEN
        RETURN passed;
    END IF;
    -- Those who are left face the landmarks' bounds and the other limits. OFFSET 0 keeps each bound worked out once.
    WITH bounded AS (
        SELECT *, greatest(0, sharek._least_ms(straight_cm, marked, request.pace, request.is_timed, request.rounding_ms) - lead_ms) AS wait_ms,
               greatest(straight_cm, CASE WHEN NOT request.is_timed THEN marked END, CASE WHEN parties = 0 THEN early_cm END) AS pickup_cm
        FROM (
            SELECT ctid AS place, trip_cm, parties,
                   CASE WHEN parties = 0 AND heeds_detours THEN least(spare_cm, max_detour_cm - detour_cm) ELSE spare_cm END AS room_cm,
                   sharek._straight_bound(xy, request.origin_xy, request.cm_per_m, request.slack_cm) AS straight_cm,
                   sharek._landmark_bound(marks, at_pickup) AS marked,
                   sharek._least_cm(request.goal_xy, at_drop_off, goal_xy, goal_marks, request.cm_per_m, request.slack_cm) AS return_cm
            FROM sharek.driver
            WHERE ctid = ANY (near) AND sharek._is_on_duty(seen_at, silent_before) AND sharek._is_open(parties, is_closed, request.shares)
              AND sharek._suits(id, seats, request.excluded, request.party_size)
            OFFSET 0
        ) AS usable
    ), soonest AS (
        SELECT * FROM (
            SELECT place, parties, wait_ms, pickup_cm, return_cm FROM bounded
            WHERE sharek._detour_cm(pickup_cm, request.trip_cm - CASE WHEN parties > 0 THEN request.shortcut_cm ELSE 0 END, return_cm, trip_cm) <= room_cm
              AND wait_ms > after_ms AND wait_ms <= limit_ms
            ORDER BY wait_ms OFFSET 0  -- so that the dear bound is worked out only until the ring is full
        ) AS ranked
        WHERE parties = 0 OR spare_cm >= (
            SELECT sharek._least_added_cm(request, run_id, trip_cm - rest_cm, lead_ms + request.wait_ms, xy, marks, goal_xy, goal_marks)
            FROM sharek.driver WHERE ctid = place)
        ORDER BY wait_ms FETCH FIRST (size) ROWS WITH TIES
    )
    SELECT array_agg(candidate) FILTER (WHERE is_direct), array_agg(candidate) FILTER (WHERE NOT is_direct),
           CASE WHEN count(*) >= size THEN max(wait_ms) ELSE limit_ms END
    INTO passed.direct, passed.intricate, passed.frontier
    FROM soonest, LATERAL (
        SELECT ROW(sharek._live_run(d, request.now_ms), pickup_cm, return_cm)::sharek._candidate AS candidate,
               d.parties = 0 AND NOT (has_dates AND sharek._may_be_busy(request, d.id, d.run_id, d.trip_cm, spare_cm)) AS is_direct
        FROM sharek.driver AS d WHERE ctid = place OFFSET 0
    ) AS chosen;
    passed.phase_2_s := date_part('epoch', clock_timestamp() - started) - passed.phase_1_s;
    RETURN passed;
END $$;

-- The wait within which about this many drivers are to be expected, if a square kilometre has 10 km of road, cars
-- do 40 km/h, and a driver takes 1,050 bytes. It only sizes the first ring, so a poor guess costs time and no more.
-- NULL drivers give 1e9, which is above every wait.
CREATE OR REPLACE FUNCTION sharek._wait_for(drivers integer, road_km float8) RETURNS integer
LANGUAGE sql PARALLEL SAFE
RETURN least(90000 * sqrt(drivers * road_km * 1050 / (10 * pi() * (1 + pg_relation_size('sharek.driver'::regclass)))), 1e9);
