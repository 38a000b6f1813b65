-- Phases I and II for planned runs.

CREATE OR REPLACE FUNCTION sharek._anywhere() RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN box '(-1e11,-1e11),(1e11,1e11)';

-- Whether a trip may take a request with no longer a detour, by the longest plan of any of its dates: its corridor
-- touches both ends' boxes, and the price by straight lines is within that. Two of those may be too long by the slack.
-- Without a request, any trip is near.
CREATE OR REPLACE FUNCTION sharek._is_near(trip sharek._trip, request sharek._request, detour_cm bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (trip).corridor
           && coalesce(sharek._within_detour(request, (request).origin.xy, detour_cm), sharek._anywhere())
       AND (trip).corridor
           && coalesce(sharek._within_detour(request, (request).goal.xy, detour_cm), sharek._anywhere())
       AND (detour_cm + 2 * (request).slack_cm + 2 >= sharek._detour_cm(
               ((trip).xy <-> (request).origin.xy) * (request).cm_per_m,
               CASE WHEN (trip).booked_ms = 0 THEN (request).trip_cm ELSE (request).least_ride_cm END,
               ((trip).goal_xy <-> (request).goal.xy) * (request).cm_per_m,
               (trip).longest_cm)) IS NOT FALSE
$$;

-- Such trips that may be under way between two moments, each with its date.
-- `overtime_ms` lengthens their hours. That date's run starts between `early_ms` and `late_ms`.
-- Unless the clocks change about then, it departs at `steady_ms`.
CREATE OR REPLACE FUNCTION sharek._trips_near(
    from_ms bigint, until_ms bigint, overtime_ms bigint, request sharek._request, detour_cm bigint
) RETURNS TABLE (place tid, day date, early_ms bigint, late_ms bigint, steady_ms bigint, xy point, goal_xy point,
                 longest_cm integer, is_booked boolean, marks integer[], goal_marks integer[], tags text[],
                 requires text[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT place, local.day, early_midnight_ms + depart_ms, late_midnight_ms + depart_ms + flex_ms,
           CASE WHEN early_midnight_ms = late_midnight_ms THEN early_midnight_ms + depart_ms END,
           xy, goal_xy, longest_cm, booked_ms > 0, marks, goal_marks, tags, requires
    FROM sharek._local_days(from_ms, until_ms) AS local
    CROSS JOIN LATERAL (
        SELECT ctid AS place, xy, goal_xy, longest_cm, booked_ms, depart_ms, flex_ms, weekdays, time_zone,
               marks, goal_marks, tags, requires
        FROM sharek._trip AS trip
        WHERE sharek._is_near(trip, request, detour_cm) AND dates @> local.day
          AND hours && int4range(
                  least(from_ms - least(overtime_ms, sharek._look_back_ms()) - late_midnight_ms,
                        until_ms - early_midnight_ms)::integer,
                  (until_ms - early_midnight_ms)::integer, '[]')
        OFFSET 0  -- so that the spatial index is used, and not that of the zones
    ) AS near
    WHERE near.weekdays & local.weekday > 0 AND near.time_zone = local.time_zone
$$;

-- A trip's run on a date, unless that date is skipped, past, under way, ended, or out of the rider's time.
CREATE OR REPLACE FUNCTION sharek._waiting_run(
    place tid, on_day date, steady_ms bigint, now_ms bigint, from_ms bigint, until_ms bigint
) RETURNS SETOF sharek._run LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT (sharek._planned_run(trip, dated, on_day, departure_ms, due_ms, now_ms)).*
    FROM sharek._trip AS trip
    CROSS JOIN LATERAL (SELECT coalesce(steady_ms, sharek._departure_ms(on_day, depart_time, time_zone)) OFFSET 0)
        AS departs (departure_ms)
    CROSS JOIN LATERAL (
        SELECT CASE WHEN due_after_ms IS NOT NULL THEN sharek._drivers_due_ms(
                   (SELECT sharek._timing(settings) FROM sharek.settings), (SELECT sharek._margin()), departure_ms,
                   coalesce(steady_ms + due_after_ms, sharek._due_ms(on_day, depart_time, due_after_ms, time_zone)),
                   trip_ms) END
        OFFSET 0
    ) AS due (due_ms)
    -- A join that was planned while no date was booked would read all runs of that date, for each trip.
    LEFT JOIN LATERAL (SELECT dated, dated.* FROM sharek._dated_run AS dated
                       WHERE trip_id = trip.id AND day = on_day OFFSET 0) AS stored ON true
    WHERE trip.ctid = place AND on_day <> ALL (skip) AND on_day > ended_through
      AND coalesce(state, 'waiting') = 'waiting' AND (leaves_ms < now_ms) IS NOT TRUE
      AND least(sharek._latest_start_ms(trip, departure_ms, due_ms), not_after_ms) >= greatest(now_ms, not_before_ms)
      AND departure_ms BETWEEN from_ms - sharek._look_back_ms() AND until_ms
    OFFSET 0  -- so that it is a lookup for each trip, and no join
$$;

-- All who may come within `wait_ms` and detour by `detour_cm` at most, by landmarks too. Where trips crowd, as on the
-- way to one workplace, the detour is cut to what about `most` of them may keep. A quarter stays, as bounds are weak.
CREATE OR REPLACE FUNCTION sharek._planned_runs(
    request sharek._request, wait_ms integer, INOUT detour_cm bigint, most integer, OUT runs sharek._run[]
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
#variable_conflict use_variable
DECLARE
    pickup          point := (request.origin).xy;
    drop_off        point := (request.goal).xy;
    first_ms        bigint := sharek._first_ms(request, wait_ms);
    last_ms         bigint := sharek._last_ms(request, wait_ms);
    overtime_ms     bigint := sharek._overtime_ms(request, wait_ms, detour_cm);
    hour_ago_ms     bigint := last_ms - 3600000;
    fastest_since   float8 := sharek._fastest(request.timing, hour_ago_ms, last_ms);
    fastest_ever    float8 := (request.timing).fastest;
    slack_cm        float8 := 2 * request.slack_cm + 2;
    pickup_marks    integer[] := CASE WHEN NOT request.is_timed THEN request.origin_marks END;
    drop_off_marks  integer[] := (request.goal).marks;
BEGIN
    SELECT coalesce(array_agg(run) FILTER (
               WHERE sharek._suits(run.driver_id, run.seats, request.excluded, request.party_size)
                 AND sharek._is_open(run.parties, run.is_closed, request.shares)), '{}'),
           CASE WHEN count(*) >= most THEN floor(max(least_cm)) ELSE detour_cm END
    INTO runs, detour_cm
    FROM (
        SELECT place, near.day, steady_ms, greatest(least_cm, detour_cm / 4) AS least_cm
        FROM sharek._trips_near(request.ready_ms, last_ms, overtime_ms, request, detour_cm) AS near
        CROSS JOIN LATERAL (
            SELECT sharek._detour_cm(
                greatest((near.xy <-> pickup) * request.cm_per_m, sharek._landmark_bound(near.marks, pickup_marks),
                         CASE WHEN NOT is_booked THEN sharek._early_cm(request, first_ms - late_ms) END),
                CASE WHEN NOT is_booked THEN request.trip_cm ELSE request.least_ride_cm END,
                greatest((near.goal_xy <-> drop_off) * request.cm_per_m,
                         sharek._landmark_bound(drop_off_marks, near.goal_marks)),
                longest_cm) - slack_cm
            OFFSET 0  -- so that it is worked out once
        ) AS bound (least_cm)
        WHERE least_cm <= detour_cm AND sharek._meets(near.tags, near.requires, request.tags, request.requires)
          AND near.xy <-> pickup <= sharek._radius_m(
                  request, last_ms - early_ms,
                  CASE WHEN early_ms >= hour_ago_ms THEN fastest_since ELSE fastest_ever END)
        ORDER BY least_cm FETCH FIRST (coalesce(most, sharek._unlimited())) ROWS WITH TIES
    ) AS best
    LEFT JOIN sharek._waiting_run(place, best.day, steady_ms, request.now_ms, request.ready_ms, last_ms) AS run ON true;
END $$;
