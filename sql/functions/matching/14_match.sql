-- Matching in SQL: answers from the labels alone, without pgRouting or Python. It covers riders who do not share.

-- The exact wait and detour of those empty runs that are in time, within the budget, and not kept by other bookings.
CREATE OR REPLACE FUNCTION sharek._quotes(request sharek._request, passed sharek._passed)
RETURNS TABLE (run sharek._run, start_ms bigint, wait_ms bigint, detour_cm bigint, is_within_detour boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    candidates sharek._candidate[] := ARRAY(SELECT c FROM unnest(passed.direct || passed.intricate) AS c WHERE (c.run).parties = 0);
    most       sharek._budgets := sharek._budgets_of(request, candidates, request.budget_cm);
    pickups_cm integer[];
    returns_cm integer[];
    drives_ms  integer[];
    drive_ms   bigint;
    candidate  sharek._candidate;
    n          integer := 0;
BEGIN
    IF most.edges IS NULL THEN
        RETURN;
    END IF;
    pickups_cm := sharek._costs(1, request.origin_edge, request.origin_offset, most.edges, most.offsets, most.pickups_cm);
    returns_cm := sharek._costs(2, request.goal_edge, request.goal_offset, most.goal_edges, most.goal_offsets, most.allowances_cm);
    IF request.is_timed THEN
        drives_ms := sharek._costs(3, request.origin_edge, request.origin_offset, most.edges, most.offsets, most.drives_ms);
    END IF;
    FOREACH candidate IN ARRAY candidates LOOP
        n := n + 1;
        run := candidate.run;
        drive_ms := CASE WHEN request.is_timed THEN drives_ms[n] ELSE round(pickups_cm[n] * request.pace) END;
        CONTINUE WHEN num_nulls(pickups_cm[n], returns_cm[n], drive_ms) > 0;
        wait_ms := sharek._direct_wait_ms(run, drive_ms, request.ready_ms);
        start_ms := request.ready_ms + wait_ms - drive_ms;
        detour_cm := sharek._detour_cm(pickups_cm[n], request.trip_cm, returns_cm[n], run.plan_cm);
        is_within_detour := coalesce(run.detour_cm + detour_cm <= run.max_detour_cm, true);
        CONTINUE WHEN wait_ms NOT BETWEEN 0 AND request.wait_ms OR request.trip_cm + detour_cm > request.budget_cm;
        CONTINUE WHEN n > coalesce(cardinality(passed.direct), 0) AND EXISTS (
            SELECT FROM sharek._time_ms(request.is_timed, request.pace, request.goal_edge, request.goal_offset, run.goal_edge_id, run.goal_offset_cm) AS return_ms,
                 LATERAL (SELECT start_ms + drive_ms + request.trip_ms + return_ms) AS own (end_ms), sharek._busy(run, end_ms) AS busy
            WHERE busy.from_ms < end_ms AND start_ms < busy.until_ms);
        RETURN NEXT;
    END LOOP;
END $$;

-- The wait for an empty run that needs `drive_ms` to reach the rider, as `direct_quote` in Python has it.
-- It is negative if the run is early even when it starts as late as it may.
CREATE OR REPLACE FUNCTION sharek._direct_wait_ms(run sharek._run, drive_ms bigint, ready_ms bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(greatest((run).earliest_ms, ready_ms - drive_ms), (run).latest_ms) + drive_ms - ready_ms;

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
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL, exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric, trip_id text, run_date date,
                 depart_at timestamptz, pickup_at timestamptz, arrive_at timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 3 COST 100000
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    request  sharek._request;
BEGIN
    IF num_nulls(origin, destination, max_wait, max_price) > 0 THEN
        RETURN;
    ELSIF max_price NOT BETWEEN 0 AND 1e12 THEN
        RAISE 'max_price must be from 0 to 1e12, not %.', max_price USING ERRCODE = 'invalid_parameter_value';
    ELSIF party_size NOT BETWEEN 1 AND 100 THEN
        RAISE 'party_size must be from 1 to 100, not %.', party_size USING ERRCODE = 'invalid_parameter_value';
    END IF;
    request := sharek._open(sharek._network(), settings, sharek._lon_lat('origin', origin), sharek._lon_lat('destination', destination),
        ready_at, sharek._milliseconds('max_wait', max_wait), max_price, sharek._milliseconds('max_arrival', max_arrival),
        coalesce(party_size, 1), array_remove(array_append(exclude, rider_id), NULL), shares => false);
    RETURN QUERY
    SELECT (run).driver_id COLLATE "default", wait_ms * interval '1 millisecond', amount, (run).trip_id COLLATE "default", (run).day,
           sharek._moment(start_ms), sharek._moment(request.ready_ms + wait_ms), sharek._moment(request.ready_ms + wait_ms + request.trip_ms)
    FROM (
        SELECT DISTINCT ON ((run).driver_id) * FROM (
            SELECT quote.*, amount,
                   min(amount) OVER (PARTITION BY wait_ms) AS best_as_soon,
                   min(amount) OVER (ORDER BY wait_ms RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS best_sooner
            FROM sharek._quotes(request, sharek._prune_all(request)) AS quote,
                 sharek._price(request.trip_cm + detour_cm, settings.price_per_km, settings.currency_digits) AS amount
            WHERE is_within_detour
        ) AS offer
        WHERE amount = best_as_soon AND (best_sooner IS NULL OR amount < best_sooner)
        ORDER BY (run).driver_id, amount, start_ms, (run).trip_id NULLS FIRST
    ) AS skyline
    ORDER BY wait_ms, (run).driver_id;
END $$;
COMMENT ON FUNCTION sharek.match_at IS 'Like sharek.match, for a rider who is ready at a given time (NULL for now), with each offer''s trip and times.';

CREATE OR REPLACE FUNCTION sharek.match(
    origin geometry, destination geometry, max_wait interval, max_price numeric,
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL, exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 3 COST 100000 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT driver_id, wait, price FROM sharek.match_at(origin, destination, NULL, max_wait, max_price, max_arrival, party_size, rider_id, exclude)
$$;
COMMENT ON FUNCTION sharek.match(geometry, geometry, interval, numeric, interval, integer, text, text[]) IS
    'The offers that no other beats on both wait and price, soonest first, for a rider who does not share. It writes nothing, not even the log.';
