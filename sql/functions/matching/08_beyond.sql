-- Runs that no ring holds: for the reason that there is no offer, and for an explanation.

-- The planned runs that wait to start and may be under way between two moments, or `slack_ms` before, wherever they go.
CREATE OR REPLACE FUNCTION sharek._planned_around(now_ms bigint, from_ms bigint, until_ms bigint, slack_ms bigint)
RETURNS SETOF sharek._run LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT run.*
    FROM sharek._trips_near(from_ms, until_ms, slack_ms, request => NULL, detour_cm => NULL) AS near
    CROSS JOIN sharek._waiting_run(place, near.day, steady_ms, now_ms, from_ms, until_ms) AS run
    WHERE (SELECT sharek._has_trips())
$$;

-- Whether a run that drove straight to the rider would come between two moments, with its driver free. With NULL for
-- the last, any time will do. One that is surely late, or early by far, is not measured.
CREATE OR REPLACE FUNCTION sharek._comes(request sharek._request, run sharek._run, first_ms bigint, last_ms bigint)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE COST 10000 AS $$
DECLARE
    least_ms float8 := greatest(0, sharek._landmark_bound(run.marks, request.origin_marks))
                       * CASE WHEN request.is_timed THEN 1 ELSE request.pace END - 3;
    met      record;
BEGIN
    IF last_ms IS NOT NULL AND (run.earliest_ms + least_ms * (request.timing).fastest > last_ms
                                OR run.latest_ms + (2 * least_ms + 600000) * (request.timing).slowest < first_ms) THEN
        RETURN false;
    END IF;
    met := sharek._meeting(request, run, sharek._time_ms(request.is_timed, request.pace, run.edge_id, run.offset_cm,
                                                         (request.origin).edge_id, (request.origin).offset_cm),
                           request.ready_ms);
    RETURN (last_ms IS NULL OR met.pickup_ms BETWEEN first_ms AND last_ms) IS TRUE
       AND NOT sharek._is_taken(request, run, met.start_ms, met.pickup_ms);
END $$;

-- Whether any run that is open to the rider comes, wherever it goes. Those over an hour from the rider's time do not.
CREATE OR REPLACE FUNCTION sharek._any_comes(
    request sharek._request, first_ms bigint, last_ms bigint, party_size integer, excluded text[], by_tags boolean
) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    hour_ms  CONSTANT integer := 3600000;
    centre   geometry := (request.origin).xy::geometry;
    until_ms bigint := coalesce(last_ms, sharek._last_ms(request, request.wait_ms) + hour_ms);
    reach_m  float8 := CASE WHEN last_ms IS NULL THEN 1e11 ELSE sharek._live_radius_m(request, last_ms) END;
BEGIN
    PERFORM sharek._check_network(request.network_id);
    IF first_ms - request.now_ms <= hour_ms AND EXISTS (
        SELECT FROM (
            SELECT sharek._live_run(driver, request.now_ms) AS run
            FROM sharek.driver
            WHERE anchor && ST_Expand(centre, reach_m + sharek._tether_m())
              AND simulation IS NOT DISTINCT FROM request.simulation
              AND sharek._is_on_duty(seen_at, request.silent_before)
              AND sharek._is_open(parties, is_closed, request.shares)
              AND sharek._suits(id, seats, excluded, party_size)
              AND (NOT by_tags OR sharek._meets(tags, requires, request.tags, request.requires))
            ORDER BY anchor <-> centre
            OFFSET 0  -- so that the nearest are measured first
        ) AS nearest
        WHERE sharek._comes(request, run, first_ms, last_ms)
    ) THEN
        RETURN true;
    END IF;
    RETURN EXISTS (
        SELECT FROM sharek._planned_around(request.now_ms, request.ready_ms, until_ms,
                                           request.ready_ms - first_ms + hour_ms) AS run
        WHERE sharek._is_open(parties, is_closed, request.shares)
          AND sharek._suits(driver_id, seats, excluded, party_size)
          AND (NOT by_tags OR sharek._meets(tags, requires, request.tags, request.requires))
          AND sharek._comes(request, run, first_ms, last_ms));
END $$;

-- For an explanation: every run, with what rules it out if it does not get to Phase III.
CREATE OR REPLACE FUNCTION sharek._survey(request sharek._request) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    last_ms  bigint := coalesce(sharek._last_ms(request, request.wait_ms), request.ready_ms);
    radius_m float8 := sharek._live_radius_m(request, last_ms);
BEGIN
    RETURN json_build_object('radius_m', radius_m, 'runs', ARRAY(
        SELECT json_build_array((run).id, (run).driver_id, (run).lon, (run).lat, CASE
            WHEN NOT is_on_duty OR NOT sharek._is_open((run).parties, (run).is_closed, request.shares)
              OR NOT sharek._suits((run).driver_id, (run).seats, request.excluded, request.party_size)
              OR NOT sharek._meets((run).tags, (run).requires, request.tags, request.requires)
                THEN 'unavailable'
            WHEN (run).xy <-> (request.origin).xy > CASE WHEN (run).is_live THEN radius_m
                     ELSE sharek._radius_m(request, last_ms - (run).earliest_ms, (request.timing).fastest) END
              OR (run).parties = 0
                 AND sharek._first_ms(request, request.wait_ms) > sharek._ended_ms(request, run, (run).latest_ms)
                THEN 'phase_1'
            ELSE 'phase_2' END)
        FROM (
            SELECT sharek._live_run(driver, request.now_ms), sharek._is_on_duty(seen_at, request.silent_before)
            FROM sharek.driver
            WHERE simulation IS NOT DISTINCT FROM request.simulation
            UNION ALL
            SELECT run, true
            FROM sharek._planned_around(request.now_ms, request.ready_ms, last_ms, sharek._look_back_ms()) AS run
            OFFSET 0
        ) AS fleet (run, is_on_duty)));
END $$;
