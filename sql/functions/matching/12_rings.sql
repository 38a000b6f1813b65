-- Road distances for Phase III, which runs in Python and asks for runs a ring at a time.

-- Candidates as parallel arrays, with what each leg may cost at most.
DO $$ BEGIN CREATE TYPE sharek._budgets AS (
    edges         integer[],
    offsets       integer[],
    goal_edges    integer[],
    goal_offsets  integer[],
    drives_ms     integer[],
    pickups_cm    integer[],  -- what the bound on the return leaves of the allowance
    allowances_cm integer[],  -- for pickup and return together
    widest_drive  integer,
    widest_pickup integer,
    widest_return integer
); EXCEPTION WHEN duplicate_object THEN END $$;

CREATE OR REPLACE FUNCTION sharek._budgets_of(request sharek._request, candidates sharek._candidate[], budget_cm bigint)
RETURNS sharek._budgets LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    budgets sharek._budgets;
BEGIN
    SELECT array_agg(edge_id), array_agg(offset_cm), array_agg(goal_edge_id), array_agg(goal_offset_cm),
           array_agg(drive_ms), array_agg(pickup_cm), array_agg(allowance_cm),
           max(drive_ms), max(pickup_cm), least(max(allowance_cm - pickup_bound_cm), sharek._unlimited())
    INTO budgets
    FROM (
        SELECT *, least(allowance_cm - return_bound_cm, sharek._reach_cm(drive_ms, request.pace)) AS pickup_cm
        FROM (
            SELECT (run).edge_id, (run).offset_cm, (run).goal_edge_id, (run).goal_offset_cm, pickup_bound_cm, return_bound_cm,
                   sharek._drive_ms(request.ready_ms + request.wait_ms - (run).earliest_ms) AS drive_ms,
                   least(budget_cm - 2::bigint * request.trip_cm + (run).plan_cm, 2 * sharek._unlimited())::integer AS allowance_cm
            FROM unnest(candidates) OFFSET 0
        ) AS candidate
    ) AS candidate;
    RETURN budgets;
END $$;

-- For each candidate whose leg is within its budget, the best of the hubs that it shares with the rider, as a way in
-- pgRouting's graph: rider (vertex 0) -> hub -> candidate. `costs` are by the candidates' numbers, and NULL for the others.
CREATE OR REPLACE FUNCTION sharek._best_ways(
    kind integer, rider_edge integer, rider_offset integer, edges integer[], offsets integer[], budgets integer[], widest integer,
    OUT hubs integer[], OUT rider_costs integer[], OUT costs integer[]
) LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
DECLARE
    way record;
BEGIN
    FOR way IN
        SELECT DISTINCT ON (n) n, hub, rider_cost, rider_cost + own_cost AS cost
        FROM sharek._ways(kind, rider_edge, rider_offset, edges, offsets, budgets, widest) ORDER BY n, cost
    LOOP
        hubs[way.n] := 4 * (way.hub + 1) + kind;
        rider_costs[way.n] := way.rider_cost;
        costs[way.n] := way.cost;
    END LOOP;
END $$;

-- The candidates whose pickup, return and time to the rider are all within their budgets, for Python's `Direct`.
-- Each leg is sought only for those whom the last one kept, and pgRouting is called only if some are left.
-- Its arcs point away from the rider even where the drive is towards it, so one search serves every leg.
-- The n-th candidate's vertex for a leg is -(4 * n + kind).
CREATE OR REPLACE FUNCTION sharek._measure(request sharek._request, candidates sharek._candidate[], budget_cm bigint) RETURNS json
LANGUAGE plpgsql STABLE AS $$
DECLARE
    most    sharek._budgets := sharek._budgets_of(request, candidates, budget_cm);
    pickups record := sharek._best_ways(1, request.origin_edge, request.origin_offset, most.edges, most.offsets, most.pickups_cm, most.widest_pickup);
    returns record;
    drives  record;
    budgets integer[];
    sources integer[];
    targets integer[];
    costs   integer[];
    ends    integer[];
BEGIN
    IF pickups.costs IS NULL THEN
        RETURN NULL;
    END IF;
    FOR n IN 1..cardinality(candidates) LOOP
        budgets[n] := coalesce(most.allowances_cm[n] - pickups.costs[n], -1);
    END LOOP;
    returns := sharek._best_ways(2, request.goal_edge, request.goal_offset, most.goal_edges, most.goal_offsets, budgets, most.widest_return);
    drives := returns;
    IF request.is_timed AND returns.costs IS NOT NULL THEN
        FOR n IN 1..cardinality(candidates) LOOP
            budgets[n] := CASE WHEN returns.costs[n] IS NULL THEN -1 ELSE most.drives_ms[n] END;
        END LOOP;
        drives := sharek._best_ways(3, request.origin_edge, request.origin_offset, most.edges, most.offsets, budgets, most.widest_drive);
    END IF;
    IF drives.costs IS NULL THEN
        RETURN NULL;
    END IF;
    FOR n IN array_lower(drives.costs, 1)..array_upper(drives.costs, 1) LOOP
        CONTINUE WHEN drives.costs[n] IS NULL;
        sources := sources || ARRAY[0, pickups.hubs[n], 0, returns.hubs[n]];
        targets := targets || ARRAY[pickups.hubs[n], -4 * n - 1, returns.hubs[n], -4 * n - 2];
        costs := costs || ARRAY[pickups.rider_costs[n], pickups.costs[n] - pickups.rider_costs[n], returns.rider_costs[n], returns.costs[n] - returns.rider_costs[n]];
        ends := ends || ARRAY[-4 * n - 1, -4 * n - 2];
        IF request.is_timed THEN
            sources := sources || ARRAY[0, drives.hubs[n]];
            targets := targets || ARRAY[drives.hubs[n], -4 * n - 3];
            costs := costs || ARRAY[drives.rider_costs[n], drives.costs[n] - drives.rider_costs[n]];
            ends := ends || (-4 * n - 3);
        END IF;
    END LOOP;
    RETURN (
        SELECT json_agg(json_build_object('run', (candidates[n]).run, 'pickup_cm', pickup_cm, 'return_cm', return_cm,
            'pickup_ms', coalesce(timed_ms, round(pickup_cm * request.pace)::bigint), 'return_bound_cm', (candidates[n]).return_bound_cm))
        FROM (
            SELECT -end_vid::integer / 4 AS n,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 1) AS pickup_cm,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 2) AS return_cm,
                   min(agg_cost::integer) FILTER (WHERE -end_vid % 4 = 3) AS timed_ms
            FROM pgr_dijkstraCost(
                format('SELECT 1 AS id, unnest(%L::integer[]) AS source, unnest(%L::integer[]) AS target, unnest(%L::integer[]) AS cost', sources, targets, costs),
                0, ends)
            GROUP BY 1
        ) AS leg);
END $$;

-- For Python's `Ring`.
CREATE OR REPLACE FUNCTION sharek._ring_of(passed sharek._passed, direct json, intricate json) RETURNS json
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN json_build_object('frontier', passed.frontier, 'scanned', passed.scanned,
        'candidates', coalesce(cardinality(passed.direct), 0) + coalesce(cardinality(passed.intricate), 0),
        'phase_1_s', passed.phase_1_s, 'phase_2_s', passed.phase_2_s, 'direct', direct, 'intricate', intricate);
END $$;

CREATE OR REPLACE FUNCTION sharek._ring(request sharek._request, passed sharek._passed, budget_cm bigint) RETURNS json
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN sharek._ring_of(passed, CASE WHEN passed.direct IS NOT NULL THEN sharek._measure(request, passed.direct, budget_cm) END,
        CASE WHEN passed.intricate IS NOT NULL THEN sharek._plans(request, passed.intricate, is_measured => true) END);
END $$;

CREATE OR REPLACE FUNCTION sharek._live_ring(request sharek._request, after_ms integer, until_ms integer, size integer, budget_cm bigint)
RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    RETURN sharek._ring(request, sharek._prune_live(request, after_ms, until_ms, size, budget_cm), budget_cm);
END $$;

CREATE OR REPLACE FUNCTION sharek._planned_ring(
    request sharek._request, after_cm bigint, until_cm bigint, size integer, budget_cm bigint, wait_ms integer
) RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    request.wait_ms := wait_ms;
    RETURN sharek._ring(request, sharek._prune_planned(request, after_cm, until_cm, size, budget_cm), budget_cm);
END $$;

-- Open a request and fetch its first rings, in one round trip. The live ring takes `size` of about `nearby` drivers.
-- With NULL for `nearby`, each ring reaches as far as the request does.
CREATE OR REPLACE FUNCTION sharek._first_rings(
    origin point, destination point, ready_at timestamptz, max_wait_ms integer, max_price numeric, max_arrival_ms integer,
    party_size integer, excluded text[], shares boolean, nearby integer, size integer
) RETURNS json LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    started  timestamptz := clock_timestamp();
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    request  sharek._request := sharek._open(net, settings, origin, destination, ready_at, max_wait_ms, max_price, max_arrival_ms,
                                             party_size, excluded, shares);
    snap_s   float8 := date_part('epoch', clock_timestamp() - started);
    live     json;
    planned  json;
BEGIN
    IF sharek._is_possible(request) THEN
        live := sharek._ring(request, sharek._prune_live(request, -1, sharek._wait_for(nearby, net.length_km), size, request.budget_cm), request.budget_cm);
        IF sharek._has_trips(request) THEN
            planned := sharek._ring(request, sharek._prune_planned(request, -1, sharek._detour_for(nearby, net.length_km), size, request.budget_cm), request.budget_cm);
        END IF;
    END IF;
    RETURN json_build_object('opened', sharek._opened(request, net, settings), 'snap_s', snap_s, 'live', live, 'planned', planned);
END $$;
