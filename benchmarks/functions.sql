-- SHAREK's own phases, put together for the peers and for the paper's variants.
CREATE SCHEMA bench;

-- Like sharek._ring, with each candidate's positions in place of its distances.
CREATE FUNCTION bench.ring(r sharek._request, after_ms integer, until_ms integer, size integer, budget_cm bigint)
RETURNS json LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    c sharek._candidates := sharek._prune(r, after_ms, until_ms, size, budget_cm);
BEGIN
    RETURN json_build_array(c.frontier_ms, c.scanned, coalesce(cardinality(c.places), 0), c.phase_1_s, c.phase_2_s, (
        SELECT json_agg(json_build_array(d.id, return_bound, d.trip_cm, d.edge_id, d.offset_cm, d.goal_edge_id, d.goal_offset_cm))
        FROM unnest(c.places, c.return_bounds) AS passed (place, return_bound),
             LATERAL (SELECT * FROM sharek.driver WHERE ctid = place OFFSET 0) AS d));
END $$;

-- Like sharek._first_ring, followed by the rider's two positions.
CREATE FUNCTION bench.first_ring(origin point, destination point, max_wait_ms integer, max_price numeric, nearby integer, size integer)
RETURNS json LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    r        sharek._request := sharek._open(net, settings, origin, destination, max_wait_ms, max_price, NULL, 1, '{}', NULL);
BEGIN
    RETURN json_build_array(r::text, r.trip_cm, r.wait_ms, r.budget_cm, net.slowest_pace, settings.price_per_km::text,
        settings.currency, settings.currency_digits, 0,
        CASE WHEN r.trip_cm <= r.budget_cm THEN bench.ring(r, -1, sharek._wait_for(nearby, net.length_km), size, r.budget_cm) END,
        r.origin_edge, r.origin_offset, r.goal_edge, r.goal_offset);
END $$;

-- [candidates, their road distances] after the paper's first `phases` phases, as the paper states them.
CREATE FUNCTION bench.after_phases(r sharek._request, phases integer) RETURNS json
LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    centre   geometry := r.origin_xy::geometry;
    radius_m float8 := CASE WHEN phases = 0 THEN 1e8 ELSE sharek._radius_m(r.wait_ms, r.pace, r.cm_per_m, r.slack_cm) END;
    c        sharek._candidates;
BEGIN
    SELECT array_agg(ctid), array_agg(edge_id), array_agg(offset_cm), array_agg(goal_edge_id), array_agg(goal_offset_cm),
           array_agg(0), array_agg(sharek._unlimited()), array_agg(sharek._unlimited()), sharek._unlimited()
    INTO c
    FROM sharek.driver
    WHERE ST_DWithin(anchor, centre, radius_m + sharek._tether_m()) AND xy <-> r.origin_xy <= radius_m
      AND (phases < 2 OR sharek._may_cost_within((xy <-> r.origin_xy) * r.cm_per_m, (goal_xy <-> r.goal_xy) * r.cm_per_m,
                                                 trip_cm, r.budget_cm - 2 * r.trip_cm + 2 * r.slack_cm));
    r.wait_ms := sharek._unlimited() / 2;
    PERFORM set_config('enable_seqscan', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true);
    RETURN json_build_array(coalesce(cardinality(c.places), 0), CASE WHEN c.places IS NOT NULL THEN sharek._measure(r, c) END);
END $$;
