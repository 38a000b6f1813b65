-- Answers from the labels alone, without pgRouting or Python: sharek.match, and the checks around a match.

-- The exact wait and length of the candidates who are in time and within a budget.
CREATE FUNCTION sharek._quotes(r sharek._request, candidates sharek._candidate[], budget_cm bigint)
RETURNS TABLE (driver_id text, wait_ms bigint, length_cm bigint, is_within_detour boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
DECLARE
    legs         sharek._legs := sharek._legs(r, candidates, budget_cm);
    wait_budgets integer[] := array_fill(r.wait_ms, ARRAY[cardinality(candidates)]);
BEGIN
    RETURN QUERY
    SELECT c.id, quote.wait_ms, quote.length_cm, coalesce(quote.length_cm - r.trip_cm <= c.max_detour_cm, true)
    FROM unnest(candidates) WITH ORDINALITY AS c
    JOIN (SELECT n, min(rider_cost + own_cost) AS cm
          FROM sharek._ways(1, r.origin, legs.edges, legs.offsets, legs.pickup_budgets, legs.widest_pickup)
          GROUP BY n) AS pickup ON pickup.n = c.ordinality
    JOIN (SELECT n, min(rider_cost + own_cost) AS cm
          FROM sharek._ways(2, r.destination, legs.goal_edges, legs.goal_offsets, legs.return_budgets, legs.widest_return)
          GROUP BY n) AS return ON return.n = c.ordinality
    LEFT JOIN (SELECT n, min(rider_cost + own_cost) AS ms
               FROM sharek._ways(3, r.origin, legs.edges, legs.offsets, wait_budgets, r.wait_ms)
               WHERE r.pace IS NULL GROUP BY n) AS wait ON wait.n = c.ordinality
    CROSS JOIN LATERAL (SELECT coalesce(round(pickup.cm * r.pace)::bigint, wait.ms) AS wait_ms,
                               pickup.cm + 2::bigint * r.trip_cm + return.cm - c.trip_cm AS length_cm) AS quote
    WHERE quote.wait_ms <= r.wait_ms AND quote.length_cm <= budget_cm;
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
    candidates sharek._candidate[];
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
    candidates := (sharek._prune(r, -1, r.reach_cm, 2147483647, r.budget_cm)).candidates;
    IF candidates IS NULL OR cardinality(candidates) = 0 THEN
        RETURN;
    END IF;
    RETURN QUERY
    SELECT id, wait_ms * interval '1 millisecond', amount
    FROM (
        SELECT q.driver_id AS id, wait_ms, amount,
               min(amount) OVER (PARTITION BY wait_ms) AS best_as_soon,
               min(amount) OVER (ORDER BY wait_ms RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS best_sooner
        FROM sharek._quotes(r, candidates, r.budget_cm) AS q,
             sharek._price(length_cm, settings.price_per_km, settings.currency_digits) AS amount
        WHERE is_within_detour
    ) AS offer
    WHERE amount = best_as_soon AND (best_sooner IS NULL OR amount < best_sooner)
    ORDER BY wait_ms, id COLLATE "C";
END $$;
COMMENT ON FUNCTION sharek.match IS 'The offers that no other beats on both wait and price, soonest first. It writes nothing, not even the log.';

-- Why a request got no offer: the last limit that some driver got as far as.
CREATE FUNCTION sharek._why_no_offer(r sharek._request, max_wait_ms integer) RETURNS text
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    hurdles CONSTANT text[] := '{max_wait,excluded,party_size,max_arrival,max_price}';
    centre   geometry := (r.origin).xy::geometry;
    radius_m float8 := sharek._radius_m(r, sharek._reach_cm(sharek._network(), max_wait_ms));
    furthest integer := 0;
    hurdle   integer;
    driver   record;
    wait_ms  bigint;
    limited  sharek._candidate[];
BEGIN
    FOR driver IN
        SELECT (candidate).edge_id, (candidate).offset_cm, has_seats, is_excluded, anchor <-> centre AS distance_m
        FROM sharek._on_duty(r) ORDER BY distance_m
    LOOP
        furthest := greatest(furthest, 1);
        EXIT WHEN driver.distance_m > radius_m;
        hurdle := CASE WHEN driver.is_excluded THEN 2 WHEN NOT driver.has_seats THEN 3 ELSE 5 END;
        CONTINUE WHEN hurdle <= furthest;
        wait_ms := sharek._time_ms(r.pace, driver.edge_id, driver.offset_cm, (r.origin).edge_id, (r.origin).offset_cm);
        IF wait_ms <= max_wait_ms THEN
            furthest := greatest(furthest, least(hurdle, CASE WHEN wait_ms > r.wait_ms THEN 4 END));
            EXIT WHEN furthest = 5;
        END IF;
    END LOOP;
    IF furthest = 5 THEN
        limited := ARRAY(
            SELECT candidate FROM sharek._on_duty(r)
            WHERE ST_DWithin(anchor, centre, radius_m) AND max_detour_cm IS NOT NULL
              AND has_seats AND NOT is_excluded AND least_length_cm <= r.budget_cm);
        IF cardinality(limited) > 0 THEN
            IF EXISTS (SELECT FROM sharek._quotes(r, limited, r.budget_cm)) THEN
                RETURN 'max_detour';
            END IF;
        END IF;
    END IF;
    RETURN coalesce(hurdles[furthest], 'no_drivers');
END $$;

-- For an explanation: [[id, lon, lat, fate before Phase III, return bound, trip] for every driver,
-- the road distances of all who reach Phase III and are in time, whatever their price, Phase I's radius].
CREATE FUNCTION sharek._survey(r sharek._request) RETURNS json
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    fates      json;
    candidates sharek._candidate[];
BEGIN
    SELECT json_agg(json_build_array(d.id, ST_X(d.location), ST_Y(d.location), fate, (candidate).return_bound_cm, d.trip_cm)),
           array_agg(candidate) FILTER (WHERE fate = 'phase_3')
    INTO fates, candidates
    FROM sharek.driver AS d
    LEFT JOIN sharek._on_duty(r) AS duty ON duty.place = d.ctid AND has_seats AND NOT is_excluded
    CROSS JOIN LATERAL (SELECT CASE
        WHEN duty.place IS NULL THEN 'unavailable'
        WHEN pickup_bound_cm > r.reach_cm THEN 'phase_1'
        WHEN least_length_cm <= least(r.budget_cm, r.trip_cm::bigint + d.max_detour_cm) THEN 'phase_3'
        ELSE 'phase_2' END) AS verdict (fate)
    WHERE d.simulation IS NOT DISTINCT FROM r.simulation;
    RETURN json_build_array(coalesce(fates, '[]'), CASE WHEN candidates IS NOT NULL THEN sharek._measure(r, candidates, 1e10::bigint) END,
        (r.reach_cm + r.slack_cm) / r.cm_per_m);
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
    a         sharek._position;
    b         sharek._position;
    detour_cm bigint;
BEGIN
    BEGIN
        r := sharek._open(sharek._network(), settings, m.origin::point, m.destination::point, 0, 0, NULL, 1, '{}', NULL);
    EXCEPTION WHEN SQLSTATE 'SK002' THEN  -- A new network has no road there.
        RETURN;
    END;
    a := r.origin;
    b := r.destination;
    detour_cm := sharek._cost(false, d.edge_id, d.offset_cm, a.edge_id, a.offset_cm)::bigint + r.trip_cm
               + sharek._cost(false, b.edge_id, b.offset_cm, d.goal_edge_id, d.goal_offset_cm) - d.trip_cm;
    wait_ms := sharek._time_ms(r.pace, d.edge_id, d.offset_cm, a.edge_id, a.offset_cm);
    ride_ms := sharek._time_ms(r.pace, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm);
    price := sharek._price(r.trip_cm + detour_cm, m.price_per_km, scale(offer.price));
    is_within_detour := coalesce(detour_cm <= d.max_detour_cm, true);
END $$;
