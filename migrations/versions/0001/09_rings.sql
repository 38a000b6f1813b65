-- Road distances for Phase III, which runs in Python and asks for drivers a ring at a time.

-- One leg's part of the graph for pgRouting: rider (vertex 0) -> hubs -> candidates.
-- Arcs point away from the rider even where the drive is towards it, so one search serves every leg.
-- The n-th candidate's vertex is -(4 * n + kind). `ends` are those within their budgets, and NULL if there is none.
CREATE FUNCTION sharek._arcs(
    kind integer, rider_edge integer, rider_offset integer, edges integer[], offsets integer[], budgets integer[], widest integer,
    OUT sources integer[], OUT targets integer[], OUT costs integer[], OUT ends integer[], OUT spent integer[]
) LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
BEGIN
    WITH way AS (
        SELECT 4 * (hub + 1) + kind AS hub, -4 * n - kind AS other, rider_cost, own_cost
        FROM sharek._ways(kind, rider_edge, rider_offset, edges, offsets, budgets, widest)
    )
    SELECT rider.zeros || own.hubs, rider.hubs || own.others, rider.costs || own.costs, leg.*
    INTO sources, targets, costs, ends, spent
    FROM (SELECT array_agg(0), array_agg(hub), array_agg(cost)
          FROM (SELECT hub, min(rider_cost) AS cost FROM way GROUP BY hub) AS used) AS rider (zeros, hubs, costs),
         (SELECT array_agg(hub), array_agg(other), array_agg(own_cost) FROM way) AS own (hubs, others, costs),
         (SELECT array_agg(other), array_agg(cost)
          FROM (SELECT other, min(rider_cost + own_cost) AS cost FROM way GROUP BY other) AS kept) AS leg;
END $$;

-- The candidates whose pickup, return and wait are all within their budgets, as rows of a JSON array.
-- Each leg is sought only for those whom the last one kept, and pgRouting is called only if some are left.
CREATE FUNCTION sharek._measure(r sharek._request, c sharek._candidates) RETURNS json
LANGUAGE plpgsql STABLE AS $$
DECLARE
    pickups record := sharek._arcs(1, r.origin_edge, r.origin_offset, c.edges, c.offsets, c.pickup_budgets, sharek._reach_cm(r.wait_ms, r.pace));
    returns record;
    waits   record;
    budgets integer[] := array_fill(-1, ARRAY[cardinality(c.edges)]);
    vertex  integer;
BEGIN
    IF pickups.ends IS NULL THEN
        RETURN NULL;
    END IF;
    FOR i IN 1..cardinality(pickups.ends) LOOP
        vertex := pickups.ends[i];
        budgets[-vertex / 4] := c.allowances[-vertex / 4] - pickups.spent[i];
    END LOOP;
    returns := sharek._arcs(2, r.goal_edge, r.goal_offset, c.goal_edges, c.goal_offsets, budgets, c.widest_return);
    IF returns.ends IS NULL THEN
        RETURN NULL;
    ELSIF r.is_timed THEN
        budgets := array_fill(-1, ARRAY[cardinality(c.edges)]);
        FOREACH vertex IN ARRAY returns.ends LOOP
            budgets[-vertex / 4] := r.wait_ms;
        END LOOP;
        waits := sharek._arcs(3, r.origin_edge, r.origin_offset, c.edges, c.offsets, budgets, r.wait_ms);
        IF waits.ends IS NULL THEN
            RETURN NULL;
        END IF;
        pickups.sources := pickups.sources || waits.sources;
        pickups.targets := pickups.targets || waits.targets;
        pickups.costs := pickups.costs || waits.costs;
        pickups.ends := pickups.ends || waits.ends;
    END IF;
    RETURN (
        SELECT json_agg(json_build_array(wait, d.id, pickup, return, c.return_bounds[n], d.trip_cm, d.max_detour_cm,
            ST_X(d.location), ST_Y(d.location), ST_X(d.destination), ST_Y(d.destination), d.heading))
        FROM (
            SELECT -end_vid::integer / 4 AS n,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 1) AS pickup,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 2) AS return,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 3) AS time
            FROM pgr_dijkstraCost(
                format('SELECT 1 AS id, unnest(%L::integer[]) AS source, unnest(%L::integer[]) AS target, unnest(%L::integer[]) AS cost',
                    pickups.sources || returns.sources, pickups.targets || returns.targets, pickups.costs || returns.costs),
                0, pickups.ends || returns.ends)
            GROUP BY 1
        ) AS leg,
        LATERAL (SELECT CASE WHEN r.is_timed THEN time ELSE round(pickup * r.pace)::bigint END) AS w (wait),
        LATERAL (SELECT id, trip_cm, max_detour_cm, location, destination, heading
                 FROM sharek.driver WHERE ctid = c.places[n] OFFSET 0) AS d
        WHERE pickup IS NOT NULL AND return IS NOT NULL AND wait IS NOT NULL);
END $$;

-- A ring: [frontier, scanned, candidates, seconds in Phase I, seconds in Phase II, measured drivers].
CREATE FUNCTION sharek._ring(r sharek._request, after_ms integer, until_ms integer, size integer, budget_cm bigint)
RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    c sharek._candidates := sharek._prune(r, after_ms, until_ms, size, budget_cm);
BEGIN
    RETURN json_build_array(c.frontier_ms, c.scanned, coalesce(cardinality(c.places), 0), c.phase_1_s, c.phase_2_s,
        CASE WHEN c.places IS NOT NULL THEN sharek._measure(r, c) END);
END $$;

-- The wait within which about this many drivers are to be expected, if a square kilometre has 10 km of road, cars
-- do 40 km/h, and a driver takes 900 bytes. It only sizes the first ring, so a poor guess costs time and no more.
-- NULL drivers give 1e9, which is above every wait.
CREATE FUNCTION sharek._wait_for(drivers integer, road_km float8) RETURNS integer
LANGUAGE sql PARALLEL SAFE
RETURN least(90000 * sqrt(drivers * road_km * 900 / (10 * pi() * (1 + pg_relation_size('sharek.driver'::regclass)))), 1e9);

-- Open a request and fetch its first ring, in one round trip. The request comes back as text, for later rings.
-- The ring takes `size` of about `nearby` drivers; with NULL for `nearby`, of all who may be in time.
CREATE FUNCTION sharek._first_ring(
    origin point, destination point, max_wait_ms integer, max_price numeric, max_arrival_ms integer,
    party_size integer, excluded text[], simulation uuid, nearby integer, size integer
) RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started  timestamptz := clock_timestamp();
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    r        sharek._request := sharek._open(net, settings, origin, destination, max_wait_ms, max_price, max_arrival_ms,
                                             party_size, excluded, simulation);
BEGIN
    RETURN json_build_array(r::text, r.trip_cm, r.wait_ms, r.budget_cm, net.slowest_pace,
        settings.price_per_km::text, settings.currency, settings.currency_digits, date_part('epoch', clock_timestamp() - started),
        CASE WHEN r.trip_cm <= r.budget_cm AND r.wait_ms >= 0 AND size > 0
             THEN sharek._ring(r, -1, sharek._wait_for(nearby, net.length_km), size, r.budget_cm) END);
END $$;
