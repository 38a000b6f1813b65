-- Road distances for Phase III, which runs in Python and asks for drivers a ring at a time.

-- Three legs of each candidate, as `_ways` wants them. A leg's budget is what the other's bound leaves over.
CREATE TYPE sharek._legs AS (
    edges integer[], offsets integer[], goal_edges integer[], goal_offsets integer[],
    pickup_budgets integer[], return_budgets integer[], widest_pickup integer, widest_return integer
);

CREATE FUNCTION sharek._legs(r sharek._request, candidates sharek._candidate[], budget_cm bigint) RETURNS sharek._legs
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    legs sharek._legs;
BEGIN
    SELECT array_agg(edge_id), array_agg(offset_cm), array_agg(goal_edge_id), array_agg(goal_offset_cm),
           array_agg(pickup), array_agg(return), max(pickup), max(return)
    INTO legs
    FROM unnest(candidates) AS c,
         LATERAL (SELECT budget_cm - 2::bigint * r.trip_cm + c.trip_cm) AS both_legs (spare),
         LATERAL (SELECT greatest(-1, least(spare - c.return_bound_cm, r.reach_cm))::integer,
                         greatest(-1, least(spare - c.pickup_bound_cm, sharek._unlimited()))::integer) AS budget (pickup, return);
    RETURN legs;
END $$;

-- One leg's part of the graph for pgRouting, as a query: rider (vertex 0) -> hubs -> candidates.
-- Arcs point away from the rider even where the drive is towards it, so one search serves every leg.
-- The n-th candidate's vertex is -(4 * n + kind). NULL if no candidate is within its budget.
CREATE FUNCTION sharek._arcs(
    kind integer, rider sharek._position, edges integer[], offsets integer[], budgets integer[], widest integer,
    OUT sources integer[], OUT targets integer[], OUT costs integer[], OUT ends integer[]
) LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
DECLARE
    hubs        integer[];
    rider_costs integer[];
BEGIN
    SELECT array_agg(4 * (hub + 1) + kind), array_agg(-4 * n::integer - kind), array_agg(rider_cost), array_agg(own_cost)
    INTO hubs, ends, rider_costs, costs
    FROM sharek._ways(kind, rider, edges, offsets, budgets, widest);
    sources := hubs || array_fill(0, ARRAY[coalesce(cardinality(hubs), 0)]);
    targets := ends || hubs;
    costs := costs || rider_costs;
END $$;

-- The candidates whose pickup, return and wait are all within their budgets, as rows of a JSON array.
CREATE FUNCTION sharek._measure(r sharek._request, candidates sharek._candidate[], budget_cm bigint) RETURNS json
LANGUAGE plpgsql STABLE AS $$
DECLARE
    legs    sharek._legs := sharek._legs(r, candidates, budget_cm);
    returns record := sharek._arcs(2, r.destination, legs.goal_edges, legs.goal_offsets, legs.return_budgets, legs.widest_return);
    pickups record;
    waits   record;
    graph   text;
BEGIN
    IF returns.ends IS NULL THEN
        RETURN NULL;
    END IF;
    pickups := sharek._arcs(1, r.origin, legs.edges, legs.offsets, legs.pickup_budgets, legs.widest_pickup);
    IF pickups.ends IS NULL THEN
        RETURN NULL;
    END IF;
    IF r.pace IS NULL THEN
        waits := sharek._arcs(3, r.origin, legs.edges, legs.offsets, array_fill(r.wait_ms, ARRAY[cardinality(candidates)]), r.wait_ms);
        pickups.sources := pickups.sources || waits.sources;
        pickups.targets := pickups.targets || waits.targets;
        pickups.costs := pickups.costs || waits.costs;
        pickups.ends := pickups.ends || waits.ends;
    END IF;
    graph := format('SELECT 1 AS id, unnest(%L::integer[]) AS source, unnest(%L::integer[]) AS target, unnest(%L::integer[]) AS cost',
        pickups.sources || returns.sources, pickups.targets || returns.targets, pickups.costs || returns.costs);
    RETURN (
        SELECT json_agg(json_build_array(coalesce(round(pickup * r.pace)::bigint, wait), c.id, pickup, return, c.return_bound_cm,
            c.trip_cm, c.max_detour_cm, c.location[0], c.location[1], c.destination[0], c.destination[1], c.heading))
        FROM (
            SELECT candidates[-end_vid / 4] AS candidate,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 1) AS pickup,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 2) AS return,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 3) AS wait
            FROM pgr_dijkstraCost(graph, 0, pickups.ends || returns.ends)
            GROUP BY -end_vid / 4
        ) AS found, LATERAL (SELECT (candidate).*) AS c
        WHERE pickup IS NOT NULL AND return IS NOT NULL AND (wait IS NOT NULL OR r.pace IS NOT NULL));
END $$;

-- A ring: [frontier, scanned, candidates, seconds in Phase I, seconds in Phase II, measured drivers].
CREATE FUNCTION sharek._ring(r sharek._request, after_cm integer, until_cm integer, size integer, budget_cm bigint)
RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    ring record := sharek._prune(r, after_cm, until_cm, size, budget_cm);
BEGIN
    RETURN json_build_array(ring.frontier_cm, ring.scanned, coalesce(cardinality(ring.candidates), 0), ring.phase_1_s,
        ring.phase_2_s, CASE WHEN cardinality(ring.candidates) > 0 THEN sharek._measure(r, ring.candidates, budget_cm) END);
END $$;

-- Open a request and fetch its first ring, in one round trip. The request comes back as text, for later rings.
CREATE FUNCTION sharek._first_ring(
    origin_lon float8, origin_lat float8, destination_lon float8, destination_lat float8, max_wait_ms integer,
    max_price numeric, max_arrival_ms integer, party_size integer, excluded text[], simulation uuid,
    until_cm integer, size integer
) RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started  timestamptz := clock_timestamp();
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    r        sharek._request := sharek._open(net, settings, point(origin_lon, origin_lat), point(destination_lon, destination_lat),
                                             max_wait_ms, max_price, max_arrival_ms, party_size, coalesce(excluded, '{}'), simulation);
BEGIN
    RETURN json_build_array(r::text, r.trip_cm, r.wait_ms, r.reach_cm, r.budget_cm, net.fastest_pace, net.slowest_pace,
        settings.price_per_km::text, settings.currency, settings.currency_digits, date_part('epoch', clock_timestamp() - started),
        CASE WHEN r.trip_cm <= r.budget_cm AND r.wait_ms >= 0 AND size > 0 THEN sharek._ring(r, -1, until_cm, size, r.budget_cm) END);
END $$;
