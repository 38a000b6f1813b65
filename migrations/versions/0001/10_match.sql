-- Answers from the labels alone, without pgRouting or Python: sharek.match, and the checks around a match.

-- The exact wait and length of the candidates who are in time and within a budget.
CREATE FUNCTION sharek._quotes(r sharek._request, c sharek._candidates)
RETURNS TABLE (driver_id text, wait_ms bigint, length_cm bigint, is_within_detour boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
DECLARE
    reach_cm     integer := sharek._reach_cm(r.wait_ms, r.pace);
    wait_budgets integer[] := array_fill(r.wait_ms, ARRAY[coalesce(cardinality(c.edges), 0)]);
BEGIN
    RETURN QUERY
    SELECT d.id, quote.wait_ms, quote.length_cm, coalesce(quote.length_cm - r.trip_cm <= d.max_detour_cm, true)
    FROM (SELECT n, min(rider_cost + own_cost) AS cm
          FROM sharek._ways(1, r.origin_edge, r.origin_offset, c.edges, c.offsets, c.pickup_budgets, reach_cm)
          GROUP BY n) AS pickup
    JOIN (SELECT n, min(rider_cost + own_cost) AS cm
          FROM sharek._ways(2, r.goal_edge, r.goal_offset, c.goal_edges, c.goal_offsets, c.allowances, c.widest_return)
          GROUP BY n) AS return USING (n)
    LEFT JOIN (SELECT n, min(rider_cost + own_cost) AS ms
               FROM sharek._ways(3, r.origin_edge, r.origin_offset, c.edges, c.offsets, wait_budgets, r.wait_ms)
               WHERE r.is_timed GROUP BY n) AS wait USING (n)
    CROSS JOIN LATERAL (SELECT id, trip_cm, max_detour_cm FROM sharek.driver WHERE ctid = c.places[n] OFFSET 0) AS d
    CROSS JOIN LATERAL (SELECT CASE WHEN r.is_timed THEN wait.ms ELSE round(pickup.cm * r.pace)::bigint END AS wait_ms,
                               pickup.cm + 2::bigint * r.trip_cm + return.cm - d.trip_cm AS length_cm) AS quote
    WHERE quote.wait_ms <= r.wait_ms AND quote.length_cm <= r.budget_cm;
END $$;

CREATE FUNCTION sharek._milliseconds(what text, span interval) RETURNS integer
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF span NOT BETWEEN '0' AND '24 hours' THEN
        RAISE '% must be from 0 to 24 hours, not %.', what, span USING ERRCODE = 'invalid_parameter_value';
    END IF;
    RETURN floor(extract(epoch FROM span) * 1000);
END $$;

CREATE FUNCTION sharek.match(
    origin geometry, destination geometry, max_wait interval, max_price numeric,
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL, exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 3 COST 100000
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    settings   sharek.settings := s FROM sharek.settings AS s;
    r          sharek._request;
    candidates sharek._candidates;
BEGIN
    IF num_nulls(origin, destination, max_wait, max_price) > 0 THEN
        RETURN;
    ELSIF max_price NOT BETWEEN 0 AND 1e12 THEN
        RAISE 'max_price must be from 0 to 1e12, not %.', max_price USING ERRCODE = 'invalid_parameter_value';
    ELSIF party_size NOT BETWEEN 1 AND 100 THEN
        RAISE 'party_size must be from 1 to 100, not %.', party_size USING ERRCODE = 'invalid_parameter_value';
    END IF;
    r := sharek._open(sharek._network(), settings, sharek._lon_lat('origin', origin), sharek._lon_lat('destination', destination),
        sharek._milliseconds('max_wait', max_wait), max_price, sharek._milliseconds('max_arrival', max_arrival),
        coalesce(party_size, 1), array_remove(array_append(exclude, rider_id), NULL), NULL);
    IF r.trip_cm IS NULL OR r.trip_cm > r.budget_cm THEN
        RETURN;
    END IF;
    candidates := sharek._prune(r, -1, r.wait_ms, sharek._unlimited(), r.budget_cm);
    RETURN QUERY
    SELECT id, wait_ms * interval '1 millisecond', amount
    FROM (
        SELECT q.driver_id AS id, wait_ms, amount,
               min(amount) OVER (PARTITION BY wait_ms) AS best_as_soon,
               min(amount) OVER (ORDER BY wait_ms RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS best_sooner
        FROM sharek._quotes(r, candidates) AS q,
             sharek._price(length_cm, settings.price_per_km, settings.currency_digits) AS amount
        WHERE is_within_detour
    ) AS offer
    WHERE amount = best_as_soon AND (best_sooner IS NULL OR amount < best_sooner)
    ORDER BY wait_ms, id COLLATE "C";
END $$;
COMMENT ON FUNCTION sharek.match IS 'The offers that no other beats on both wait and price, soonest first. It writes nothing, not even the log.';

-- The drivers who are neither booked nor silent.
CREATE FUNCTION sharek._on_duty(in_simulation uuid, silent_after interval) RETURNS SETOF sharek.driver
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT * FROM sharek.driver AS d
    WHERE simulation IS NOT DISTINCT FROM in_simulation AND (seen_at IS NULL OR seen_at >= statement_timestamp() - silent_after)
      AND (SELECT b.id FROM sharek._live_booking AS b WHERE b.driver_id = d.id) IS NULL;
END;

-- Why a request got no offer: the last limit that some driver got as far as.
CREATE FUNCTION sharek._why_no_offer(r sharek._request, max_wait_ms integer) RETURNS text
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    hurdles CONSTANT text[] := '{max_wait,excluded,party_size,max_arrival,max_price}';
    centre   geometry := r.origin_xy::geometry;
    radius_m float8 := sharek._radius_m(max_wait_ms, r.pace, r.cm_per_m, r.slack_cm) + sharek._tether_m();
    furthest integer := 0;
    hurdle   integer;
    driver   record;
    wait_ms  bigint;
BEGIN
    FOR driver IN
        SELECT edge_id, offset_cm, marks, seats >= r.party_size AS has_seats, id = ANY (r.excluded) AS is_excluded,
               anchor <-> centre AS distance_m
        FROM sharek._on_duty(r.simulation, r.silent_after) ORDER BY distance_m
    LOOP
        furthest := greatest(furthest, 1);
        EXIT WHEN driver.distance_m > radius_m;
        hurdle := CASE WHEN driver.is_excluded THEN 2 WHEN NOT driver.has_seats THEN 3 ELSE 5 END;
        CONTINUE WHEN hurdle <= furthest
            OR sharek._landmark_bound(driver.marks, r.origin_marks) * CASE WHEN r.is_timed THEN 1 ELSE r.pace END > max_wait_ms + 2;
        wait_ms := sharek._time_ms(r.is_timed, r.pace, driver.edge_id, driver.offset_cm, r.origin_edge, r.origin_offset);
        IF wait_ms <= max_wait_ms THEN
            furthest := greatest(furthest, least(hurdle, CASE WHEN wait_ms > r.wait_ms THEN 4 END));
            EXIT WHEN furthest = 5;
        END IF;
    END LOOP;
    IF furthest = 5 AND EXISTS (SELECT FROM sharek.driver WHERE max_detour_cm IS NOT NULL AND ST_DWithin(anchor, centre, radius_m)) THEN
        IF EXISTS (SELECT FROM sharek._quotes(r, sharek._prune(r, -1, r.wait_ms, sharek._unlimited(), r.budget_cm, false))) THEN
            RETURN 'max_detour';
        END IF;
    END IF;
    RETURN coalesce(hurdles[furthest], 'no_drivers');
END $$;

-- For an explanation: [[id, lon, lat, fate before Phase III, return bound, trip] for every driver,
-- the road distances of all who reach Phase III and are in time, whatever their price, Phase I's radius].
CREATE FUNCTION sharek._survey(r sharek._request) RETURNS json
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    c        sharek._candidates;
    radius_m float8 := sharek._radius_m(r.wait_ms, r.pace, r.cm_per_m, r.slack_cm);
    fates    json;
BEGIN
    IF r.trip_cm IS NOT NULL THEN
        c := sharek._prune(r, -1, r.wait_ms, sharek._unlimited(), r.budget_cm);
    END IF;
    SELECT json_agg(json_build_array(d.id, ST_X(d.location), ST_Y(d.location),
        CASE WHEN passed.place IS NOT NULL THEN 'phase_3'
             WHEN duty.id IS NULL OR d.seats < r.party_size OR d.id = ANY (r.excluded) THEN 'unavailable'
             WHEN d.xy <-> r.origin_xy > radius_m THEN 'phase_1' ELSE 'phase_2' END,
        passed.return_bound, d.trip_cm))
    INTO fates
    FROM sharek.driver AS d
    LEFT JOIN sharek._on_duty(r.simulation, r.silent_after) AS duty USING (id)
    LEFT JOIN unnest(c.places, c.return_bounds) AS passed (place, return_bound) ON passed.place = d.ctid
    WHERE d.simulation IS NOT DISTINCT FROM r.simulation;
    IF c.places IS NULL THEN
        RETURN json_build_array(coalesce(fates, '[]'), NULL, radius_m);
    END IF;
    c.widest_return := sharek._unlimited();
    c.allowances := array_fill(2 * sharek._unlimited(), ARRAY[cardinality(c.places)]);
    c.pickup_budgets := array_fill(sharek._reach_cm(r.wait_ms, r.pace), ARRAY[cardinality(c.places)]);
    RETURN json_build_array(fates, sharek._measure(r, c), radius_m);
END $$;

-- An offer as it stands now, at the price per km of its match. NULLs where no road joins the two any more.
CREATE FUNCTION sharek._requote(
    of_match uuid, of_driver text, OUT wait_ms bigint, OUT ride_ms bigint, OUT price numeric, OUT is_within_detour boolean
) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    m         sharek.match_log := l FROM sharek.match_log AS l WHERE id = of_match;
    offer     sharek.offer_log := o FROM sharek.offer_log AS o WHERE match_id = of_match AND driver_id = of_driver;
    d         sharek.driver := x FROM sharek.driver AS x WHERE id = of_driver;
    settings  sharek.settings := s FROM sharek.settings AS s;
    r         sharek._request;
    detour_cm bigint;
BEGIN
    BEGIN
        r := sharek._open(sharek._network(), settings, m.origin::point, m.destination::point, 0, 0, NULL, 1, '{}', NULL);
    EXCEPTION WHEN SQLSTATE 'SK002' THEN  -- A new network has no road there.
        RETURN;
    END;
    detour_cm := sharek._cost(false, d.edge_id, d.offset_cm, r.origin_edge, r.origin_offset)::bigint + r.trip_cm
               + sharek._cost(false, r.goal_edge, r.goal_offset, d.goal_edge_id, d.goal_offset_cm) - d.trip_cm;
    wait_ms := sharek._time_ms(r.is_timed, r.pace, d.edge_id, d.offset_cm, r.origin_edge, r.origin_offset);
    ride_ms := sharek._time_ms(r.is_timed, r.pace, r.origin_edge, r.origin_offset, r.goal_edge, r.goal_offset);
    price := sharek._price(r.trip_cm + detour_cm, m.price_per_km, scale(offer.price));
    is_within_detour := coalesce(detour_cm <= d.max_detour_cm, true);
END $$;
