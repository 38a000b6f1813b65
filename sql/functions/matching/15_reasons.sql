-- Looking beyond the rings: why a request got no offer, and what became of every run.

-- The planned runs that wait to start and are under way within `slack_ms` of the rider's time, wherever they go.
CREATE OR REPLACE FUNCTION sharek._planned_around(request sharek._request, last_ms bigint, slack_ms bigint)
RETURNS TABLE (run sharek._run, xy point, marks integer[]) LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT run, waiting.xy, waiting.marks
    FROM sharek._trips_near((request).ready_ms, last_ms, slack_ms, box '(-1e11,-1e11),(1e11,1e11)', box '(-1e11,-1e11),(1e11,1e11)') AS near,
         sharek._waiting_run(near.place, near.day, (request).now_ms, (request).ready_ms, last_ms) AS waiting
    WHERE (request).simulation IS NULL;
END;

-- How far a run gets, if that is further than `furthest`: 1 is not in time, 2 excluded, 3 too few seats, 4 too late for
-- max_arrival, and 5 all the way to the price. One that is clearly early is not measured.
CREATE OR REPLACE FUNCTION sharek._hurdle(request sharek._request, run sharek._run, marks integer[], max_wait_ms integer, furthest integer)
RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    hurdle   integer := CASE WHEN run.driver_id = ANY (request.excluded) THEN 2 WHEN run.seats < request.party_size THEN 3 ELSE 5 END;
    least_ms bigint := sharek._least_ms(0, sharek._landmark_bound(marks, request.origin_marks), request.pace, request.is_timed, 2);
    wait_ms  bigint;
BEGIN
    IF NOT sharek._is_open(run.parties, run.is_closed, request.shares) THEN
        RETURN furthest;
    ELSIF hurdle > furthest AND run.earliest_ms + least_ms <= request.ready_ms + max_wait_ms
        AND run.latest_ms + 2 * least_ms + 600000 >= request.ready_ms THEN
        wait_ms := sharek._direct_wait_ms(run, sharek._time_ms(
            request.is_timed, request.pace, run.edge_id, run.offset_cm, request.origin_edge, request.origin_offset), request.ready_ms);
    END IF;
    RETURN greatest(furthest, 1, CASE WHEN wait_ms BETWEEN 0 AND max_wait_ms THEN least(hurdle, CASE WHEN wait_ms > request.wait_ms THEN 4 END) END);
END $$;

-- The last limit that some run got as far as, leaving out those on which Python has tried an insertion.
-- Runs that are over an hour from the rider's time do not count at all.
CREATE OR REPLACE FUNCTION sharek._why_no_offer(request sharek._request, max_wait_ms integer, tried uuid[]) RETURNS text
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    reasons CONSTANT text[] := '{max_wait,excluded,party_size,max_arrival,max_price}';
    hour_ms CONSTANT integer := 3600000;
    centre        geometry := request.origin_xy::geometry;
    lead_ms       bigint := request.ready_ms - request.now_ms;
    radius_m      float8 := sharek._radius_m(request, lead_ms + max_wait_ms) + sharek._tether_m();
    stray_m       float8 := sharek._stray_m(request, request.budget_cm - request.trip_cm);
    silent_before timestamptz := sharek._moment(request.silent_before_ms);
    furthest      integer := 0;
    near          record;
BEGIN
    FOR near IN
        SELECT sharek._live_run(d, request.now_ms) AS run, marks, anchor <-> centre AS distance_m FROM sharek.driver AS d
        WHERE lead_ms <= hour_ms AND simulation IS NOT DISTINCT FROM request.simulation AND sharek._is_on_duty(seen_at, silent_before)
          AND sharek._is_open(parties, is_closed, request.shares) AND run_id <> ALL (tried)
        ORDER BY distance_m
    LOOP
        furthest := sharek._hurdle(request, near.run, near.marks, max_wait_ms, furthest);
        EXIT WHEN furthest = 5 OR near.distance_m > radius_m;
    END LOOP;
    IF furthest < 5 AND pg_relation_size('sharek._trip'::regclass) > 0 THEN
        FOR near IN
            SELECT run, marks FROM sharek._planned_around(request, request.ready_ms + max_wait_ms + hour_ms, hour_ms) WHERE (run).id <> ALL (tried)
        LOOP
            furthest := sharek._hurdle(request, near.run, near.marks, max_wait_ms, furthest);
            EXIT WHEN furthest = 5;
        END LOOP;
    END IF;
    IF furthest = 5 AND (
        EXISTS (SELECT FROM sharek.driver WHERE max_detour_cm IS NOT NULL AND ST_DWithin(anchor, centre, radius_m)
                AND corridor && sharek._around(request.origin_xy, stray_m, stray_m) AND corridor && sharek._around(request.goal_xy, stray_m, stray_m))
        OR sharek._has_trips(request)
    ) THEN
        IF EXISTS (SELECT FROM sharek._quotes(request, sharek._prune_all(request, heeds_detours => false)) WHERE NOT is_within_detour) THEN
            RETURN 'max_detour';
        END IF;
    END IF;
    RETURN coalesce(reasons[furthest], 'no_drivers');
END $$;

-- For an explanation: every run with its fate before Phase III, and a ring of all who get there, whatever their price.
CREATE OR REPLACE FUNCTION sharek._survey(request sharek._request) RETURNS json
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    passed  sharek._passed := sharek._prune_all(request);
    last_ms bigint := request.ready_ms + request.wait_ms;
BEGIN
    RETURN json_build_object(
        'radius_m', sharek._radius_m(request, last_ms - request.now_ms),
        'ring', sharek._ring(request, passed, 4::bigint * sharek._unlimited()),
        'runs', (
            SELECT coalesce(json_agg(json_build_object('id', (run).id, 'driver_id', (run).driver_id, 'lon', (run).lon, 'lat', (run).lat, 'fate',
                CASE WHEN (run).id IN (SELECT (c.run).id FROM unnest(passed.direct || passed.intricate) AS c) THEN 'phase_3'
                     WHEN NOT (is_on_duty AND sharek._is_open((run).parties, (run).is_closed, request.shares)
                               AND sharek._suits((run).driver_id, (run).seats, request.excluded, request.party_size)) THEN 'unavailable'
                     WHEN xy <-> request.origin_xy > sharek._radius_m(request, last_ms - (run).earliest_ms)
                          OR (run).parties = 0 AND request.ready_ms > sharek._ended_ms(
                              (run).latest_ms, (run).plan_cm, greatest(0, request.budget_cm - request.trip_cm), request.slowest_pace) THEN 'phase_1'
                     ELSE 'phase_2' END)), '[]')
            FROM (
                SELECT sharek._live_run(d, request.now_ms) AS run, xy, sharek._is_on_duty(seen_at, sharek._moment(request.silent_before_ms)) AS is_on_duty
                FROM sharek.driver AS d WHERE simulation IS NOT DISTINCT FROM request.simulation
                UNION ALL SELECT run, xy, true FROM sharek._planned_around(request, last_ms, sharek._look_back_ms())
                OFFSET 0
            ) AS fleet));
END $$;
