-- The lower bounds that Phases I and II prune by, and the form in which runs pass them.

DO $$ BEGIN CREATE TYPE sharek._candidate AS (
    run             sharek._run,
    pickup_bound_cm integer,
    return_bound_cm integer
); EXCEPTION WHEN duplicate_object THEN END $$;

-- A ring's runs, and what it took to find them.
DO $$ BEGIN CREATE TYPE sharek._passed AS (
    direct    sharek._candidate[],  -- nobody is booked, so a pickup and a return decide
    intricate sharek._candidate[],  -- they have stops, or their driver has other bookings, so an insertion decides
    frontier  bigint,               -- every run that is left for a later ring has a greater bound
    scanned   integer,
    phase_1_s float8,
    phase_2_s float8
); EXCEPTION WHEN duplicate_object THEN END $$;

-- No way between two positions is shorter, even by way of stops. Either's marks may be NULL.
CREATE OR REPLACE FUNCTION sharek._least_cm(a_xy point, a_marks integer[], b_xy point, b_marks integer[], cm_per_m float8, slack_cm float8)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(sharek._straight_bound(a_xy, b_xy, cm_per_m, slack_cm), sharek._landmark_bound(a_marks, b_marks));

-- The same for a time, from the straight line's bound and the bound by a driver's marks, which may be times.
CREATE OR REPLACE FUNCTION sharek._least_ms(straight_cm integer, marked integer, pace float8, is_timed boolean, rounding_ms integer)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(straight_cm * pace, marked * CASE WHEN is_timed THEN 1 ELSE pace END)::bigint - rounding_ms - 1;

-- No run with a longer pickup arrives within this time. Rounding takes at most 2 ms off a leg.
CREATE OR REPLACE FUNCTION sharek._reach_cm(drive_ms integer, pace float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(floor((drive_ms + 2) / pace), sharek._unlimited())::integer;

-- With a shorter pickup, an empty run that starts this long before the rider is ready would be early.
CREATE OR REPLACE FUNCTION sharek._early_cm(lead_ms bigint, slowest_pace float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(greatest(0, floor((lead_ms - 3) / slowest_pace)), sharek._unlimited())::integer;

-- The radius around the rider that holds the start of every run that arrives within this time.
CREATE OR REPLACE FUNCTION sharek._radius_m(request sharek._request, drive_ms bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((sharek._drive_ms(drive_ms) + (request).rounding_ms + 1) / (request).pace + 1 + (request).slack_cm) / (request).cm_per_m;

-- How far from a run's corridor a detour of this length may lead.
CREATE OR REPLACE FUNCTION sharek._stray_m(request sharek._request, detour_cm bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(0, detour_cm + 3 * (request).slack_cm) / (request).cm_per_m;

-- The paper's equation 2. A ride is priced as the rider's trip plus this, which is never below 0.
-- With lower bounds on the pickup and the return, it is Phase II's bound.
CREATE OR REPLACE FUNCTION sharek._detour_cm(pickup_cm float8, ride_cm integer, return_cm float8, plan_cm integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(0, pickup_cm + ride_cm + return_cm - plan_cm);

-- An empty run that is within the budget has ended by then.
CREATE OR REPLACE FUNCTION sharek._ended_ms(latest_ms bigint, plan_cm integer, detour_cm bigint, slowest_pace float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN latest_ms + ((plan_cm + detour_cm) * slowest_pace)::bigint + 10;

-- A bound on what any insertion adds to a run with stops, which has `drive_ms` to reach the rider. The whole plan's
-- length allows nearly any rider, so this tries the pickup and the drop-off in each leg.
CREATE OR REPLACE FUNCTION sharek._least_added_cm(
    request sharek._request, of_run uuid, first_leg_cm integer, drive_ms bigint,
    start_xy point, start_marks integer[], goal_xy point, goal_marks integer[]
) RETURNS bigint LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    pickup     integer[] := request.origin_cm_marks;
    drop_off   integer[] := request.goal_marks;
    start      integer[] := CASE WHEN NOT request.is_timed THEN start_marks END;
    reach_cm   float8 := (drive_ms + request.rounding_ms) / request.pace;
    leg_cm     bigint := first_leg_cm;
    to_pickup  bigint := sharek._least_cm(start_xy, start, request.origin_xy, pickup, request.cm_per_m, request.slack_cm);
    to_drop    bigint;
    picking_cm bigint;  -- the least that a pickup in an earlier leg adds
    added_cm   bigint := sharek._unlimited();
    leg_end    record;
BEGIN
    FOR leg_end IN
        SELECT onward_cm,
               sharek._least_cm(request.origin_xy, pickup, xy, marks, request.cm_per_m, request.slack_cm) AS from_pickup,
               sharek._least_cm(request.goal_xy, drop_off, xy, marks, request.cm_per_m, request.slack_cm) AS from_drop,
               sharek._least_cm(xy, marks, request.origin_xy, pickup, request.cm_per_m, request.slack_cm) AS to_pickup,
               sharek._least_cm(xy, marks, request.goal_xy, drop_off, request.cm_per_m, request.slack_cm) AS to_drop
        FROM (SELECT place, xy, marks, onward_cm FROM sharek._stop WHERE run_id = of_run
              UNION ALL SELECT NULL, goal_xy, goal_marks, 0 ORDER BY place) AS point
    LOOP
        added_cm := least(added_cm, picking_cm + to_drop + leg_end.from_drop - leg_cm);
        IF to_pickup <= reach_cm THEN
            added_cm := least(added_cm, to_pickup + request.trip_cm + leg_end.from_drop - leg_cm);
            picking_cm := least(picking_cm, to_pickup + leg_end.from_pickup - leg_cm);
        END IF;
        reach_cm := reach_cm - leg_cm;
        leg_cm := leg_end.onward_cm;
        to_pickup := leg_end.to_pickup;
        to_drop := leg_end.to_drop;
    END LOOP;
    RETURN greatest(0, added_cm);
END $$;
