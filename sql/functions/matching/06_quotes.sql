-- The offers of empty runs, from the labels alone.

-- The cost between one end of the ride and each of some positions, by its number, if that is within its budget.
CREATE OR REPLACE FUNCTION sharek._costs(
    is_timed boolean, is_leaving boolean, rider sharek._position, edges integer[], offsets integer[], budgets integer[]
) RETURNS TABLE (n integer, cost integer) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT n, min(rider_cost + own_cost)
    FROM sharek._ways(is_timed, is_leaving, (rider).edge_id, (rider).offset_cm, edges, offsets, budgets)
    GROUP BY n
$$;

-- An empty run that needs `drive_ms` to reach the rider starts just in time for `aim_ms`, as far as its flex allows.
CREATE OR REPLACE FUNCTION sharek._meeting(
    request sharek._request, run sharek._run, drive_ms bigint, aim_ms bigint,
    OUT start_ms bigint, OUT pickup_ms bigint, OUT wait_ms bigint  -- The wait is negative if the car is early.
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    leeway_ms integer := sharek._leeway_ms(request.timing, request.by_deadline OR run.due_ms IS NOT NULL);
    early_ms  bigint;
BEGIN
    start_ms := sharek._drive_start_ms(request.timing, aim_ms, drive_ms);
    start_ms := greatest(run.earliest_ms, least(run.latest_ms, start_ms));
    pickup_ms := sharek._drive_end_ms(request.timing, start_ms, drive_ms);
    early_ms := request.ready_ms - pickup_ms;
    IF early_ms BETWEEN 0 AND leeway_ms THEN
        early_ms := 0;
    END IF;
    IF request.by_deadline THEN
        wait_ms := greatest(0, early_ms);
    ELSE
        wait_ms := -early_ms;
        pickup_ms := request.ready_ms + wait_ms;
    END IF;
END $$;

-- The latest pickup after which an empty run is at its own destination by a moment.
CREATE OR REPLACE FUNCTION sharek._in_time_ms(request sharek._request, return_ms bigint, end_ms bigint) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._latest_stop_ms(request.timing, sharek._latest_stop_ms(request.timing, end_ms, return_ms),
                                  request.trip_ms);
END $$;

-- The offer of each of these empty runs that has one, as `_direct_quotes` in sharek/matching/quotes.py has it.
CREATE OR REPLACE FUNCTION sharek._quotes(request sharek._request, runs sharek._run[])
RETURNS TABLE (run sharek._run, start_ms bigint, pickup_ms bigint, wait_ms bigint, detour_cm bigint)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
#variable_conflict use_column
DECLARE
    last_ms bigint := sharek._last_ms(request, request.wait_ms);
    near    record;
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
               sharek._most_free_ms(last_ms - run.earliest_ms, (request.timing).fastest) AS drive_ms,
               greatest(0, CASE WHEN NOT request.is_timed
                                THEN sharek._landmark_bound(run.marks, request.origin_marks) END) AS pickup_cm,
               greatest(0, sharek._landmark_bound((request.goal).marks, run.goal_marks)) AS return_cm
        FROM unnest(runs) AS run
        OFFSET 0  -- so that each bound is worked out once
    ) AS bounded
    WHERE pickup_cm + return_cm <= both_cm AND pickup_cm <= (drive_ms + 2) / request.pace;

    RETURN QUERY
    WITH measured (run, drive_ms, return_ms, detour_cm) AS MATERIALIZED (
        SELECT run, CASE WHEN request.is_timed THEN timed.cost ELSE round(pickup.cost * request.pace)::bigint END,
               CASE WHEN (run).due_ms IS NOT NULL THEN sharek._return_ms(request, run) END, detour_cm
        FROM (SELECT unnest(near.runs), generate_series(1, cardinality(near.runs))) AS numbered (run, n)
        JOIN sharek._costs(false, false, request.origin, near.edges, near.offsets, near.pickups_cm) AS pickup USING (n)
        JOIN sharek._costs(false, true, request.goal, near.goal_edges, near.goal_offsets, near.returns_cm) AS back
            USING (n)
        LEFT JOIN sharek._costs(true, false, request.origin, near.edges, near.offsets, near.drives_ms) AS timed
            USING (n)
        CROSS JOIN LATERAL (SELECT sharek._detour_cm(pickup.cost, request.trip_cm, back.cost, (run).plan_cm)::bigint)
            AS exact (detour_cm)
        WHERE detour_cm <= least(request.detour_cm, (run).max_detour_cm - (run).detour_cm)
    ), timed AS MATERIALIZED (
        SELECT run, detour_cm,
               sharek._meeting(request, run, drive_ms,
                               least(request.ready_ms, sharek._in_time_ms(request, return_ms, (run).due_ms))) AS met,
               sharek._in_time_ms(request, return_ms, (run).due_ms + (request.timing).leeway_ms) AS drivers_last_ms
        FROM measured
    )
    SELECT run, (met).start_ms, (met).pickup_ms, (met).wait_ms, detour_cm
    FROM timed
    WHERE (met).wait_ms BETWEEN 0 AND request.wait_ms AND (met).pickup_ms <= least(last_ms, drivers_last_ms);
END $$;

-- The free time from the drop-off to a run's destination.
CREATE OR REPLACE FUNCTION sharek._return_ms(request sharek._request, run sharek._run) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._time_ms(request.is_timed, request.pace, (request.goal).edge_id, (request.goal).offset_cm,
                           run.goal_edge_id, run.goal_offset_cm);
END $$;

-- Whether an empty run's driver is booked elsewhere, between this start and the end of the run with this ride.
CREATE OR REPLACE FUNCTION sharek._is_taken(request sharek._request, run sharek._run, start_ms bigint, pickup_ms bigint)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM sharek._busy(run.driver_id, run.id, start_ms, sharek._ended_ms(request, run, start_ms))
        WHERE start_ms < until_ms AND from_ms < least(run.due_ms, sharek._after_stop_ms(
            request.timing, sharek._after_stop_ms(request.timing, pickup_ms, request.trip_ms),
            sharek._return_ms(request, run))));
END $$;
