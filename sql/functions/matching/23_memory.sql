-- Rings for a worker that holds the labels: the same Phases I and II, and positions in place of distances.

-- Like sharek._ring.
CREATE OR REPLACE FUNCTION sharek._unmeasured(request sharek._request, passed sharek._passed) RETURNS json
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN sharek._ring_of(passed, to_json(passed.direct),
        CASE WHEN passed.intricate IS NOT NULL THEN sharek._plans(request, passed.intricate, is_measured => false) END);
END $$;

-- A live ring. The runs with nobody booked are packed as `_PACKED` in sharek/matching/distances/packed.py reads them,
-- since values for them all would cost more than measuring them does. `names` has a line for each: driver, tab, trip.
CREATE OR REPLACE FUNCTION sharek._live_positions(
    request sharek._request, after_ms integer, until_ms integer, size integer, budget_cm bigint, OUT ring json, OUT packed bytea, OUT names text
) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started       timestamptz := clock_timestamp();
    scan          sharek._scan := sharek._scan_for(request, until_ms, budget_cm);
    lead_ms       bigint := request.ready_ms - request.now_ms;
    silent_before timestamptz := sharek._moment(request.silent_before_ms);
    has_dates     boolean := pg_relation_size('sharek._dated_run'::regclass) > 0;
    passed        sharek._passed := ROW(NULL, NULL, scan.limit_ms, 0, 0, 0);
    apart         tid[];
BEGIN
    -- Runs with stops cost too much to take all within a radius, so rings that may hold some are ranked.
    IF request.shares AND EXISTS (SELECT FROM sharek._stop) THEN
        ring := sharek._unmeasured(request, sharek._prune_live(request, after_ms, until_ms, size, budget_cm));
        RETURN;
    END IF;
    SELECT count(*), array_agg(place) FILTER (WHERE NOT is_direct),
           string_agg(int4send(edge_id) || int4send(offset_cm) || int4send(goal_edge_id) || int4send(goal_offset_cm) || int4send(trip_cm)
                      || int8send(coalesce(max_detour_cm - detour_cm, sharek._unlimited())) || uuid_send(run_id) || date_send(coalesce(run_date, 'infinity'))
                      || point_send(location::point) || point_send(destination::point) || float8send(coalesce(heading, -1)), '') FILTER (WHERE is_direct),
           string_agg(id || E'\t' || coalesce(trip_id, ''), E'\n') FILTER (WHERE is_direct)
    INTO passed.scanned, apart, packed, names
    FROM (
        SELECT place, (d).id, (d).run_id, (d).trip_id, (d).run_date, (d).edge_id, (d).offset_cm, (d).goal_edge_id, (d).goal_offset_cm, (d).trip_cm,
               (d).max_detour_cm, (d).detour_cm, (d).location, (d).destination, (d).heading,
               CASE WHEN may_afford
                     AND greatest(0, sharek._least_ms(sharek._straight_bound((d).xy, request.origin_xy, request.cm_per_m, request.slack_cm), 0,
                                                      request.pace, true, request.rounding_ms) - lead_ms) BETWEEN after_ms + 1 AND scan.limit_ms
                     AND sharek._is_on_duty((d).seen_at, silent_before) AND sharek._is_open((d).parties, (d).is_closed, request.shares)
                     AND sharek._suits((d).id, (d).seats, request.excluded, request.party_size)
                    THEN NOT (has_dates AND sharek._may_be_busy(request, (d).id, (d).run_id, (d).trip_cm, scan.spare_cm)) END AS is_direct
        FROM sharek._live_near(scan.centre, scan.radius_m, scan.around_pickup, scan.around_drop_off, scan.spare_cm, scan.ride_cm, scan.early_cm,
                               request.origin_xy, request.goal_xy, request.cm_per_m, request.simulation)
        OFFSET 0  -- so that is_direct, which is NULL for those who are not in this ring, is worked out once
    ) AS near;
    passed.phase_1_s := date_part('epoch', clock_timestamp() - started);
    IF apart IS NOT NULL THEN
        passed.intricate := ARRAY(SELECT ROW(sharek._live_run(d, request.now_ms), 0, 0)::sharek._candidate FROM sharek.driver AS d WHERE ctid = ANY (apart));
    END IF;
    ring := sharek._unmeasured(request, passed);
END $$;

-- Like sharek._planned_ring.
CREATE OR REPLACE FUNCTION sharek._planned_positions(
    request sharek._request, after_cm bigint, until_cm bigint, size integer, budget_cm bigint, wait_ms integer
) RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    request.wait_ms := wait_ms;
    RETURN sharek._unmeasured(request, sharek._prune_planned(request, after_cm, until_cm, size, budget_cm));
END $$;

-- Like sharek._first_rings, with a lower bound in place of the rider's trip. Planned rings go by a bound that needs the
-- trip itself, so the first is left for a statement of its own, unless it is also the last.
CREATE OR REPLACE FUNCTION sharek._first_positions(
    origin point, destination point, ready_at timestamptz, max_wait_ms integer, max_price numeric, max_arrival_ms integer,
    party_size integer, excluded text[], shares boolean, nearby integer, nearby_trips integer, size integer,
    OUT about json, OUT packed bytea, OUT names text
) LANGUAGE plpgsql STABLE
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
    live      record;
    ring      json;
BEGIN
    request := sharek._with_trip(request, least_cm, floor(least_cm * request.pace)::bigint - 2);
    IF sharek._is_possible(request) THEN
        live := sharek._live_positions(request, -1, sharek._wait_for(nearby, net.length_km), size, request.budget_cm);
        ring := live.ring;
        packed := live.packed;
        names := live.names;
        has_trips := sharek._has_trips(request);
    END IF;
    about := json_build_object('opened', sharek._opened(request, net, settings), 'snap_s', snap_s, 'now_ms', request.now_ms,
        'origin', ARRAY[request.origin_edge, request.origin_offset], 'goal', ARRAY[request.goal_edge, request.goal_offset],
        'live', ring, 'pace', request.pace, 'is_timed', request.is_timed,
        'first_detour_cm', CASE WHEN has_trips THEN sharek._detour_for(nearby_trips, net.length_km) END,
        'planned', CASE WHEN has_trips AND nearby IS NULL THEN
            sharek._planned_positions(request, -1, request.budget_cm, sharek._unlimited(), request.budget_cm, request.wait_ms) END);
END $$;
