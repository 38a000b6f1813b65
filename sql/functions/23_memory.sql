-- Rings for a worker that holds the labels: the same Phases I and II, and positions in place of distances.

-- A live ring. The runs with nobody booked come as parallel arrays, which cost far less than a value each.
DO $$ BEGIN CREATE TYPE sharek._positions AS (
    frontier         integer,
    scanned          integer,
    phase_1_s        float8,
    phase_2_s        float8,
    intricate        json,
    about            json,  -- the opened request, with the first ring only
    ids              text[],
    edges            integer[],
    offsets          integer[],
    goal_edges       integer[],
    goal_offsets     integer[],
    plans_cm         integer[],
    spare_detours_cm bigint[],
    run_ids          text[],
    trip_ids         text[],
    days             text[],
    lons             float8[],
    lats             float8[],
    goal_lons        float8[],
    goal_lats        float8[],
    headings         float8[]
); EXCEPTION WHEN duplicate_object THEN END $$;

-- Of the drivers at these places, those who may serve, and whose wait by a straight line is in a ring.
CREATE OR REPLACE FUNCTION sharek._in_ring(request sharek._request, places tid[], silent_before timestamptz, after_ms integer, until_ms bigint)
RETURNS SETOF sharek.driver LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM sharek.driver
    WHERE ctid = ANY (places) AND sharek._is_on_duty(seen_at, silent_before) AND sharek._is_open(parties, is_closed, (request).shares)
      AND sharek._suits(id, seats, (request).excluded, (request).party_size)
      AND greatest(0, sharek._least_ms(sharek._straight_bound(xy, (request).origin_xy, (request).cm_per_m, (request).slack_cm), 0,
                                       (request).pace, true, (request).rounding_ms) - (request).ready_ms + (request).now_ms)
          BETWEEN after_ms + 1 AND until_ms
$$;

CREATE OR REPLACE FUNCTION sharek._live_positions(request sharek._request, after_ms integer, until_ms integer, budget_cm bigint)
RETURNS sharek._positions LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started       timestamptz := clock_timestamp();
    silent_before timestamptz := sharek._moment(request.silent_before_ms);
    spare_cm      bigint := budget_cm - request.trip_cm;
    scan          record := sharek._scan_live(request, until_ms, budget_cm);
    places        tid[] := scan.places;
    limit_ms      integer := scan.limit_ms;
    intricate     sharek._candidate[];
    apart         text[] := '{}';
    ring          sharek._positions;
BEGIN
    ring.frontier := limit_ms;
    ring.scanned := scan.scanned;
    ring.phase_1_s := date_part('epoch', clock_timestamp() - started);
    IF places IS NOT NULL THEN
        IF request.shares OR pg_relation_size('sharek._dated_run'::regclass) > 0 THEN
            SELECT array_agg(ROW(sharek._live_run(d, request.now_ms), 0, 0)::sharek._candidate), coalesce(array_agg(id) FILTER (WHERE parties = 0), '{}')
            INTO intricate, apart
            FROM sharek._in_ring(request, places, silent_before, after_ms, limit_ms) AS d
            WHERE CASE WHEN parties = 0 THEN EXISTS (SELECT FROM sharek._booked_dates(
                           id, run_id, request.now_ms, sharek._ended_ms(request.now_ms, trip_cm, spare_cm, request.slowest_pace)) OFFSET 0)
                       ELSE spare_cm >= sharek._least_added_cm(request, run_id, trip_cm - rest_cm, request.ready_ms - request.now_ms + request.wait_ms,
                                                               xy, marks, goal_xy, goal_marks) END;
            ring.intricate := CASE WHEN intricate IS NOT NULL THEN sharek._plans(request, intricate, is_measured => false) END;
        END IF;
        SELECT array_agg(id), array_agg(edge_id), array_agg(offset_cm), array_agg(goal_edge_id), array_agg(goal_offset_cm), array_agg(trip_cm),
               array_agg(max_detour_cm - detour_cm), array_agg(run_id::text), array_agg(trip_id), array_agg(to_char(run_date::timestamp, 'YYYY-MM-DD')),
               array_agg(ST_X(location)), array_agg(ST_Y(location)), array_agg(ST_X(destination)), array_agg(ST_Y(destination)), array_agg(heading)
        INTO ring.ids, ring.edges, ring.offsets, ring.goal_edges, ring.goal_offsets, ring.plans_cm, ring.spare_detours_cm, ring.run_ids,
             ring.trip_ids, ring.days, ring.lons, ring.lats, ring.goal_lons, ring.goal_lats, ring.headings
        FROM sharek._in_ring(request, places, silent_before, after_ms, limit_ms) WHERE parties = 0 AND id <> ALL (apart);
    END IF;
    ring.phase_2_s := date_part('epoch', clock_timestamp() - started) - ring.phase_1_s;
    RETURN ring;
END $$;

-- Like sharek._planned_ring.
CREATE OR REPLACE FUNCTION sharek._planned_positions(
    request sharek._request, after_cm bigint, until_cm bigint, size integer, budget_cm bigint, wait_ms integer
) RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    passed sharek._passed;
BEGIN
    request.wait_ms := wait_ms;
    passed := sharek._prune_planned(request, after_cm, until_cm, size, budget_cm);
    RETURN sharek._ring_of(passed, to_json(passed.direct),
        CASE WHEN passed.intricate IS NOT NULL THEN sharek._plans(request, passed.intricate, is_measured => false) END);
END $$;

-- Like sharek._first_rings, with a lower bound in place of the rider's trip. Planned rings go by a bound that needs the
-- trip itself, so the first is left for a statement of its own, unless it is also the last.
CREATE OR REPLACE FUNCTION sharek._first_positions(
    origin point, destination point, ready_at timestamptz, max_wait_ms integer, max_price numeric, max_arrival_ms integer,
    party_size integer, excluded text[], shares boolean, nearby integer, nearby_trips integer
) RETURNS sharek._positions LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started   timestamptz := clock_timestamp();
    net       sharek.network := sharek._network();
    settings  sharek.settings := s FROM sharek.settings AS s;
    request   sharek._request := sharek._snap_request(net, settings, origin, destination, ready_at, max_wait_ms, max_price, max_arrival_ms,
                                                      party_size, excluded, shares);
    least_cm  integer := sharek._least_cm(request.origin_xy, CASE WHEN request.is_timed THEN request.origin_cm_marks ELSE request.origin_marks END,
                                          request.goal_xy, request.goal_marks, request.cm_per_m, request.slack_cm);
    snap_s    float8 := date_part('epoch', clock_timestamp() - started);
    has_trips boolean := false;
    ring      sharek._positions;
BEGIN
    request := sharek._with_trip(request, least_cm, floor(least_cm * request.pace)::bigint - 2);
    IF sharek._is_possible(request) THEN
        ring := sharek._live_positions(request, -1, sharek._wait_for(nearby, net.length_km), request.budget_cm);
        has_trips := sharek._has_trips(request);
    END IF;
    ring.about := json_build_object('opened', sharek._opened(request, net, settings), 'snap_s', snap_s, 'now_ms', request.now_ms,
        'origin', ARRAY[request.origin_edge, request.origin_offset], 'goal', ARRAY[request.goal_edge, request.goal_offset],
        'pace', request.pace, 'is_timed', request.is_timed,
        'first_detour_cm', CASE WHEN has_trips THEN sharek._detour_for(nearby_trips, net.length_km) END,
        'planned', CASE WHEN has_trips AND nearby IS NULL THEN
            sharek._planned_positions(request, -1, request.budget_cm, sharek._unlimited(), request.budget_cm, request.wait_ms) END);
    RETURN ring;
END $$;
