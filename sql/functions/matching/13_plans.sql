-- What an insertion needs to know of runs. The insertion itself is in sharek/matching/insertion.py, and only there.

-- The costs between one end of the ride and some positions, in their order; NULL for no way, or a negative budget.
CREATE OR REPLACE FUNCTION sharek._costs(kind integer, rider_edge integer, rider_offset integer, edges integer[], offsets integer[], budgets integer[])
RETURNS integer[] LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
DECLARE
    costs integer[] := array_fill(NULL::integer, ARRAY[cardinality(edges)]);
    way   record;
BEGIN
    FOR way IN
        SELECT n, min(rider_cost + own_cost) AS cost
        FROM sharek._ways(kind, rider_edge, rider_offset, edges, offsets, budgets, sharek._unlimited()) GROUP BY n
    LOOP
        costs[way.n] := way.cost;
    END LOOP;
    RETURN costs;
END $$;

-- The legs between the ride's two ends and some points, by the kinds of label from `first_kind`: lengths, or times.
CREATE OR REPLACE FUNCTION sharek._legs(request sharek._request, points sharek._point[], first_kind integer) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    edges    integer[];
    offsets  integer[];
    leaving  integer[];
    between_ integer[];
    reaching integer[];
BEGIN
    SELECT array_agg(edge_id), array_agg(offset_cm),
           array_agg(CASE WHEN kind = 'destination' THEN -1 ELSE sharek._unlimited() END),
           array_agg(CASE WHEN booking_id IS NULL THEN -1 ELSE sharek._unlimited() END),
           array_agg(CASE WHEN kind = 'start' THEN -1 ELSE sharek._unlimited() END)
    INTO edges, offsets, leaving, between_, reaching FROM unnest(points);
    RETURN json_build_object(
        'to_pickup', sharek._costs(first_kind, request.origin_edge, request.origin_offset, edges, offsets, leaving),
        'from_pickup', sharek._costs(first_kind + 1, request.origin_edge, request.origin_offset, edges, offsets, between_),
        'to_drop_off', sharek._costs(first_kind, request.goal_edge, request.goal_offset, edges, offsets, between_),
        'from_drop_off', sharek._costs(first_kind + 1, request.goal_edge, request.goal_offset, edges, offsets, reaching));
END $$;

-- Runs with their points and their drivers' other bookings. If `is_measured`, also the legs of all those points in turn.
CREATE OR REPLACE FUNCTION sharek._plans(request sharek._request, candidates sharek._candidate[], is_measured boolean) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    candidate  sharek._candidate;
    points     sharek._point[];
    all_points sharek._point[];
    plans      json[];
BEGIN
    FOREACH candidate IN ARRAY candidates LOOP
        points := sharek._plan(candidate.run, request.is_timed, request.pace);
        all_points := all_points || points;
        plans := plans || json_build_object('run', candidate.run, 'points', points, 'busy', (
            -- It stands no later than a booked rider is ready, so it has ended by then.
            SELECT json_agg(busy) FROM sharek._busy(candidate.run, sharek._ended_ms(
                greatest((candidate.run).latest_ms, (SELECT max(ready_ms) FROM unnest(points))) + request.rounding_ms,
                (candidate.run).plan_cm, request.budget_cm - request.trip_cm, request.slowest_pace)) AS busy));
    END LOOP;
    RETURN json_build_object('plans', plans, 'pace', request.pace,
        'lengths', CASE WHEN is_measured THEN sharek._legs(request, all_points, 1) END,
        'times', CASE WHEN is_measured AND request.is_timed THEN sharek._legs(request, all_points, 3) END);
END $$;
