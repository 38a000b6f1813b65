-- Matching in SQL: answers from the labels alone, without pgRouting or Python. It covers riders who do not share.

-- The cost between one end of the ride and each of some positions, by its number, if that is within its budget.
CREATE OR REPLACE FUNCTION sharek._costs(
    is_timed boolean, is_leaving boolean, rider sharek._position, edges integer[], offsets integer[], budgets integer[]
) RETURNS TABLE (n integer, cost integer) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT n, min(rider_cost + own_cost)
    FROM sharek._ways(is_timed, is_leaving, (rider).edge_id, (rider).offset_cm, edges, offsets, budgets)
    GROUP BY n
$$;

-- An empty run that needs `drive_ms` to reach the rider starts just in time for that, as far as its flex allows.
CREATE OR REPLACE FUNCTION sharek._start_ms(run sharek._run, drive_ms bigint, ready_ms bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(greatest((run).earliest_ms, ready_ms - drive_ms), (run).latest_ms);

-- The offer of each of these empty runs that has one, as `_direct_quotes` in sharek/matching/quotes.py has it.
CREATE OR REPLACE FUNCTION sharek._quotes(request sharek._request, runs sharek._run[])
RETURNS TABLE (run sharek._run, start_ms bigint, wait_ms bigint, detour_cm bigint)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
#variable_conflict use_column
DECLARE
    near record;
BEGIN
    -- Landmarks rule out most, and leave a budget for each leg of the others.
    SELECT array_agg(run) AS runs, array_agg((run).edge_id) AS edges, array_agg((run).offset_cm) AS offsets,
           array_agg((run).goal_edge_id) AS goal_edges, array_agg((run).goal_offset_cm) AS goal_offsets,
           array_agg(least(both_cm - return_cm, (drive_ms + 2) / request.pace)::integer) AS pickups_cm,
           array_agg(both_cm - pickup_cm) AS returns_cm,
           array_agg(drive_ms) FILTER (WHERE request.is_timed) AS drives_ms
    INTO near
    FROM (
        SELECT run, least(request.detour_cm + run.plan_cm - request.trip_cm, sharek._unlimited())::integer AS both_cm,
               sharek._drive_ms(request.ready_ms + request.wait_ms - run.earliest_ms) AS drive_ms,
               greatest(0, CASE WHEN NOT request.is_timed
                                THEN sharek._landmark_bound(run.marks, request.origin_marks) END) AS pickup_cm,
               greatest(0, sharek._landmark_bound((request.goal).marks, run.goal_marks)) AS return_cm
        FROM unnest(runs) AS run
        OFFSET 0  -- so that each bound is worked out once
    ) AS bounded
    WHERE pickup_cm + return_cm <= both_cm AND pickup_cm <= (drive_ms + 2) / request.pace;

    RETURN QUERY
    SELECT run, start_ms, start_ms + drive_ms - request.ready_ms, detour_cm
    FROM (SELECT unnest(near.runs), generate_series(1, cardinality(near.runs))) AS numbered (run, n)
    JOIN sharek._costs(false, false, request.origin, near.edges, near.offsets, near.pickups_cm) AS pickup USING (n)
    JOIN sharek._costs(false, true, request.goal, near.goal_edges, near.goal_offsets, near.returns_cm) AS back USING (n)
    LEFT JOIN sharek._costs(true, false, request.origin, near.edges, near.offsets, near.drives_ms) AS timed USING (n)
    CROSS JOIN LATERAL (
        SELECT CASE WHEN request.is_timed THEN timed.cost ELSE round(pickup.cost * request.pace)::bigint END,
               sharek._detour_cm(pickup.cost, request.trip_cm, back.cost, (run).plan_cm)::bigint
    ) AS exact (drive_ms, detour_cm)
    CROSS JOIN LATERAL (SELECT sharek._start_ms(run, drive_ms, request.ready_ms)) AS leaving (start_ms)
    WHERE start_ms + drive_ms - request.ready_ms BETWEEN 0 AND request.wait_ms
      AND detour_cm <= least(request.detour_cm, (run).max_detour_cm - (run).detour_cm);
END $$;

-- Whether an empty run's driver is booked on another, between this start and the end of the run with this ride.
CREATE OR REPLACE FUNCTION sharek._is_taken(request sharek._request, run sharek._run, start_ms bigint, pickup_ms bigint)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM sharek._busy(run.driver_id, run.id, start_ms,
                                 sharek._ended_ms(start_ms, run.plan_cm, request.detour_cm, request.slowest_pace))
        WHERE start_ms < until_ms AND from_ms < pickup_ms + request.trip_ms + sharek._time_ms(
            request.is_timed, request.pace, (request.goal).edge_id, (request.goal).offset_cm,
            run.goal_edge_id, run.goal_offset_cm));
END $$;

CREATE OR REPLACE FUNCTION sharek._milliseconds(what text, span interval) RETURNS integer
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF span NOT BETWEEN '0' AND '24 hours' THEN
        RAISE '% must be from 0 to 24 hours, not %.', what, span USING ERRCODE = 'invalid_parameter_value';
    END IF;
    RETURN floor(extract(epoch FROM span) * 1000);
END $$;

CREATE OR REPLACE FUNCTION sharek.match_at(
    origin geometry, destination geometry, ready_at timestamptz, max_wait interval, max_price numeric,
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL,
    exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric, trip_id text, run_date date,
                 depart_at timestamptz, pickup_at timestamptz, arrive_at timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 3 COST 100000
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    terms    sharek._terms;
    request  sharek._request;
    runs     sharek._run[];
BEGIN
    IF num_nulls(origin, destination, max_wait, max_price) > 0 THEN
        RETURN;
    ELSIF max_price NOT BETWEEN 0 AND 1e12 THEN
        RAISE 'max_price must be from 0 to 1e12, not %.', max_price USING ERRCODE = 'invalid_parameter_value';
    ELSIF party_size NOT BETWEEN 1 AND 100 THEN
        RAISE 'party_size must be from 1 to 100, not %.', party_size USING ERRCODE = 'invalid_parameter_value';
    END IF;
    terms := ROW(
        sharek._lon_lat('origin', origin), sharek._lon_lat('destination', destination), ready_at,
        sharek._milliseconds('max_wait', max_wait), max_price, sharek._milliseconds('max_arrival', max_arrival),
        coalesce(party_size, 1), array_remove(array_append(exclude, rider_id), NULL), false);
    request := sharek._open(terms, sharek._network(), settings);
    IF request.trip_cm IS NULL THEN
        RETURN;
    END IF;
    runs := sharek._live_runs(request, request.wait_ms, request.detour_cm)
        || CASE WHEN sharek._has_trips() THEN sharek._planned_runs(request, request.wait_ms, request.detour_cm) END;
    RETURN QUERY
    SELECT (run).driver_id COLLATE "default", wait_ms * interval '1 millisecond', amount,
           (run).trip_id COLLATE "default", (run).day, sharek._moment(start_ms),
           sharek._moment(request.ready_ms + wait_ms), sharek._moment(request.ready_ms + wait_ms + request.trip_ms)
    FROM (
        SELECT DISTINCT ON ((run).driver_id) *
        FROM (
            SELECT quote.*, amount,
                   min(amount) OVER (PARTITION BY wait_ms) AS best_as_soon,
                   min(amount) OVER (ORDER BY wait_ms RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS best_sooner
            FROM sharek._quotes(request, runs) AS quote,
                 sharek._price(request.trip_cm + detour_cm, settings.price_per_km, settings.currency_digits) AS amount
            WHERE NOT ((SELECT sharek._has_trips())
                       AND sharek._is_taken(request, run, start_ms, request.ready_ms + wait_ms))
        ) AS offer
        WHERE amount = best_as_soon AND (best_sooner IS NULL OR amount < best_sooner)
        ORDER BY (run).driver_id, amount, start_ms, (run).trip_id NULLS FIRST
    ) AS skyline
    ORDER BY wait_ms, (run).driver_id;
END $$;
COMMENT ON FUNCTION sharek.match_at IS
    'Like sharek.match, for a rider who is ready at a given time (NULL for now), with each offer''s trip and times.';

CREATE OR REPLACE FUNCTION sharek.match(
    origin geometry, destination geometry, max_wait interval, max_price numeric,
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL,
    exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 3 COST 100000 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT driver_id, wait, price
    FROM sharek.match_at(origin, destination, NULL, max_wait, max_price, max_arrival, party_size, rider_id, exclude)
$$;
COMMENT ON FUNCTION sharek.match(geometry, geometry, interval, numeric, interval, integer, text, text[]) IS
    'The offers that no other beats on both wait and price, soonest first, for a rider who does not share. '
    'It writes nothing, not even the log.';
