-- Phases I and II for planned runs. Many of those can be there with no wait at all, so their rings go by price.

-- How long after its hours a run with at most this detour may still pick the rider up. It is mostly negative, since
-- the ride itself comes after the pickup.
CREATE OR REPLACE FUNCTION sharek._overtime_ms(request sharek._request, detour_cm bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((detour_cm - (request).trip_cm + (request).shortcut_cm) * (request).slowest_pace)::bigint + (request).rounding_ms;

-- Phase I: the trips whose hours, dates and corridor allow a pickup, each with its date.
-- Their weekdays and zones are checked here; their skipped dates, and their exact departures, are not.
CREATE OR REPLACE FUNCTION sharek._trips_near(ready_ms bigint, last_ms bigint, overtime_ms bigint, around_pickup box, around_drop_off box)
RETURNS TABLE (place tid, day date, early_ms bigint, late_ms bigint, xy point, goal_xy point, marks integer[], goal_marks integer[],
               longest_cm integer, is_booked boolean)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT trip.place, local.day, early_midnight_ms + depart_ms, late_midnight_ms + depart_ms + flex_ms, xy, goal_xy, marks, goal_marks, longest_cm, booked_ms > 0
    FROM sharek._local_days(ready_ms, last_ms) AS local, LATERAL (
        SELECT ctid AS place, depart_ms, flex_ms, xy, goal_xy, marks, goal_marks, longest_cm, booked_ms, weekdays, time_zone FROM sharek._trip
        WHERE corridor && around_pickup AND corridor && around_drop_off AND dates @> local.day
          AND hours && int4range(least(ready_ms - least(overtime_ms, sharek._look_back_ms()) - late_midnight_ms, last_ms - early_midnight_ms)::integer,
                                 (last_ms - early_midnight_ms)::integer, '[]')
        OFFSET 0  -- so that the spatial index is used, and not that of the zones
    ) AS trip
    WHERE trip.weekdays & local.weekday > 0 AND trip.time_zone = local.time_zone;
END;

-- The run of a trip that Phase I found, unless that date is skipped, past, started, or out of the rider's time.
CREATE OR REPLACE FUNCTION sharek._waiting_run(place tid, on_day date, now_ms bigint, ready_ms bigint, last_ms bigint)
RETURNS TABLE (run sharek._run, xy point, marks integer[], goal_xy point, goal_marks integer[])
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT sharek._planned_run(trip.whole, dated, on_day, departure_ms, now_ms), xy, marks, goal_xy, goal_marks
    FROM (
        SELECT t AS whole, id, flex_ms, xy, marks, goal_xy, goal_marks, sharek._departure_ms(on_day, depart_time, time_zone) AS departure_ms
        FROM sharek._trip AS t WHERE ctid = place AND on_day <> ALL (skip) OFFSET 0
    ) AS trip
    LEFT JOIN LATERAL (SELECT r AS dated, state FROM sharek._dated_run AS r WHERE trip_id = trip.id AND day = on_day OFFSET 0) AS stored ON true
    WHERE coalesce(state, 'waiting') = 'waiting' AND departure_ms + flex_ms >= now_ms
      AND departure_ms BETWEEN ready_ms - sharek._look_back_ms() AND last_ms
    OFFSET 0;
END;

-- Whether any trip may serve a request. Most live matches learn here, cheaply, that none does.
CREATE OR REPLACE FUNCTION sharek._has_trips(request sharek._request) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    spare_cm bigint;
    stray_m  float8;
BEGIN
    IF request.simulation IS NOT NULL OR pg_relation_size('sharek._trip'::regclass) = 0 THEN
        RETURN false;
    END IF;
    spare_cm := request.budget_cm - request.trip_cm;
    stray_m := sharek._stray_m(request, spare_cm);
    RETURN EXISTS (SELECT FROM sharek._trips_near(
        request.ready_ms, request.ready_ms + request.wait_ms, sharek._overtime_ms(request, spare_cm),
        sharek._around(request.origin_xy, stray_m, stray_m), sharek._around(request.goal_xy, stray_m, stray_m)));
END $$;

-- One ring: the `size` runs with the least bounds on their detour, above `after_cm` and up to `until_cm`, that may be
-- there within the request's wait.
CREATE OR REPLACE FUNCTION sharek._prune_planned(
    request sharek._request, after_cm bigint, until_cm bigint, size integer, budget_cm bigint, heeds_detours boolean DEFAULT true
) RETURNS sharek._passed LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    started      timestamptz := clock_timestamp();
    last_ms      bigint := request.ready_ms + request.wait_ms;
    spare_cm     bigint := budget_cm - request.trip_cm;
    limit_cm     bigint := least(until_cm, spare_cm);
    stray_m      float8 := sharek._stray_m(request, limit_cm);
    ride_cm      integer := request.trip_cm - request.shortcut_cm;
    -- An empty run's bound counts the detour that it needs in order not to be early. That of a run with stops does not.
    overtime_ms  bigint := sharek._overtime_ms(request, CASE WHEN request.shares THEN spare_cm ELSE limit_cm END + 10);
    at_pickup    integer[] := request.origin_marks;
    at_drop_off  integer[] := request.goal_marks;
    places       tid[];
    days         date[];
    passed       sharek._passed;
BEGIN
    -- A run's bound in Phase II is at least what this scan takes it for, so no ring passes over one that is its own.
    SELECT count(*), array_agg(place) FILTER (WHERE may_serve), array_agg(day) FILTER (WHERE may_serve)
    INTO passed.scanned, places, days
    FROM (
        SELECT place, day, CASE
            WHEN early_ms + ((xy <-> request.origin_xy) * request.cm_per_m - request.slack_cm) * request.pace > last_ms + request.rounding_ms + 2 THEN false
            WHEN limit_cm + 2 * request.slack_cm + 2 < sharek._detour_cm(
                (xy <-> request.origin_xy) * request.cm_per_m, ride_cm, (goal_xy <-> request.goal_xy) * request.cm_per_m, longest_cm) THEN false
            ELSE limit_cm >= sharek._detour_cm(
                greatest(0, CASE WHEN NOT request.is_timed THEN sharek._landmark_bound(marks, at_pickup) END,
                         CASE WHEN NOT is_booked THEN sharek._early_cm(request.ready_ms - late_ms, request.slowest_pace) END),
                ride_cm, greatest(0, sharek._landmark_bound(at_drop_off, goal_marks)), longest_cm) END AS may_serve
        FROM sharek._trips_near(request.ready_ms, last_ms, overtime_ms,
                                sharek._around(request.origin_xy, stray_m, stray_m), sharek._around(request.goal_xy, stray_m, stray_m))
        OFFSET 0
    ) AS scanned;
    passed.phase_1_s := date_part('epoch', clock_timestamp() - started);

    WITH bounded AS (
        SELECT *, greatest(straight_cm, CASE WHEN NOT request.is_timed THEN marked END,
                           CASE WHEN (run).parties = 0 THEN sharek._early_cm(request.ready_ms - (run).latest_ms, request.slowest_pace) END) AS pickup_cm
        FROM (
            SELECT waiting.*, sharek._straight_bound(xy, request.origin_xy, request.cm_per_m, request.slack_cm) AS straight_cm,
                   sharek._landmark_bound(marks, at_pickup) AS marked,
                   sharek._least_cm(request.goal_xy, at_drop_off, goal_xy, goal_marks, request.cm_per_m, request.slack_cm) AS return_cm
            FROM unnest(places, days) AS near (place, day), sharek._waiting_run(place, day, request.now_ms, request.ready_ms, last_ms) AS waiting
            WHERE sharek._is_open((run).parties, (run).is_closed, request.shares)
              AND sharek._suits((run).driver_id, (run).seats, request.excluded, request.party_size)
            OFFSET 0
        ) AS usable
        WHERE (run).earliest_ms + sharek._least_ms(straight_cm, marked, request.pace, request.is_timed, request.rounding_ms) <= last_ms
    ), cheapest AS (
        SELECT * FROM (
            SELECT run, pickup_cm, return_cm,
                   CASE WHEN (run).parties = 0 THEN sharek._detour_cm(pickup_cm, request.trip_cm, return_cm, (run).plan_cm)::bigint
                        ELSE greatest(sharek._detour_cm(pickup_cm, request.trip_cm - request.shortcut_cm, return_cm, (run).plan_cm)::bigint,
                                      sharek._least_added_cm(request, (run).id, (run).plan_cm - (run).rest_cm, last_ms - (run).earliest_ms,
                                                             xy, marks, goal_xy, goal_marks)) END AS detour_cm
            FROM bounded OFFSET 0
        ) AS priced
        WHERE detour_cm > after_cm AND detour_cm <= limit_cm
          AND ((run).parties > 0 OR NOT heeds_detours OR coalesce(detour_cm <= (run).max_detour_cm - (run).detour_cm, true))
        ORDER BY detour_cm FETCH FIRST (size) ROWS WITH TIES
    )
    SELECT array_agg(candidate) FILTER (WHERE is_direct), array_agg(candidate) FILTER (WHERE NOT is_direct),
           CASE WHEN count(*) >= size THEN max(detour_cm) ELSE limit_cm END
    INTO passed.direct, passed.intricate, passed.frontier
    FROM (
        SELECT detour_cm, ROW(run, pickup_cm, return_cm)::sharek._candidate AS candidate,
               (run).parties = 0 AND (SELECT parties FROM sharek.driver WHERE id = (run).driver_id AND parties > 0) IS NULL
               AND NOT EXISTS (SELECT FROM sharek._booked_dates((run).driver_id, (run).id, (run).earliest_ms,
                   sharek._ended_ms((run).latest_ms, (run).plan_cm, spare_cm, request.slowest_pace))) AS is_direct
        FROM cheapest OFFSET 0
    ) AS chosen;
    passed.phase_2_s := date_part('epoch', clock_timestamp() - started) - passed.phase_1_s;
    RETURN passed;
END $$;

-- Every run that may make an offer, in one ring.
CREATE OR REPLACE FUNCTION sharek._prune_all(request sharek._request, heeds_detours boolean DEFAULT true) RETURNS sharek._passed
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    passed  sharek._passed;
    planned sharek._passed;
BEGIN
    IF sharek._is_possible(request) THEN
        passed := sharek._prune_live(request, -1, request.wait_ms, sharek._unlimited(), request.budget_cm, heeds_detours);
        IF sharek._has_trips(request) THEN
            planned := sharek._prune_planned(request, -1, request.budget_cm, sharek._unlimited(), request.budget_cm, heeds_detours);
            passed.direct := passed.direct || planned.direct;
            passed.intricate := passed.intricate || planned.intricate;
        END IF;
    END IF;
    RETURN passed;
END $$;

-- The detour that sizes the first ring, as sharek._wait_for does for live runs. A trip takes 650 bytes.
CREATE OR REPLACE FUNCTION sharek._detour_for(trips integer, road_km float8) RETURNS bigint
LANGUAGE sql PARALLEL SAFE
RETURN least(100000 * cbrt(5 * trips * road_km * 650 / (10 * pi() * (1 + pg_relation_size('sharek._trip'::regclass)))), 1e10);
