-- What sharek/matching/standing needs to quote standing requests and trips against each other, on all their dates.

-- Whether a trip may carry a request's rider at all, wherever and whenever it goes.
CREATE OR REPLACE FUNCTION sharek._may_carry(trip sharek._trip, standing sharek._standing) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT sharek._meets((trip).tags, (trip).requires, (standing).tags, (standing).requires)
       AND sharek._suits((trip).driver_id, (trip).seats, (standing).exclude || (standing).declined,
                         (standing).party_size)
       AND (trip).driver_id IS DISTINCT FROM (standing).rider_id
$$;

-- Phases I and II the other way round: the requests that a trip may be able to serve on some date.
CREATE OR REPLACE FUNCTION sharek._requests_near(of_trip text, only_unserved boolean) RETURNS text[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_custom_plan
AS $$
DECLARE
    hour_ms     CONSTANT integer := 3600000;
    net         sharek.network := sharek._network();
    settings    sharek.settings := s FROM sharek.settings AS s;
    timing      sharek._timing := sharek._timing(settings);
    trip        sharek._trip := t FROM sharek._trip AS t WHERE id = of_trip AND corridor IS NOT NULL;
    cm_per_unit float8 := 100000 / settings.price_per_km::float8;
    best_pace   float8 := net.fastest_pace * timing.fastest;
    worst_pace  float8 := net.slowest_pace * timing.slowest;
    margin      float8 := sharek._margin();
    spare_ms    integer := 2 * timing.stop_ms + 200 * timing.leeway_ms;
BEGIN
    RETURN ARRAY(
        SELECT id
        FROM (  -- The price by straight lines leaves few.
            SELECT standing, standing.*, plan_cm
            FROM sharek._standing AS standing
            CROSS JOIN LATERAL (SELECT trip.longest_cm + 2 + least(
                trip.max_detour_cm, (max_price::float8 + 1) * cm_per_unit - trip_cm)) AS longest (plan_cm)
            WHERE ((trip.xy <-> xy) + (xy <-> goal_xy) + (goal_xy <-> trip.goal_xy)) * net.cm_per_m - 3 * net.slack_cm
                  <= plan_cm
            OFFSET 0
        ) AS asked
        CROSS JOIN LATERAL (
            SELECT greatest(0, (trip.xy <-> xy) * net.cm_per_m - net.slack_cm,
                            CASE WHEN net.speed_kmh > 0 THEN sharek._landmark_bound(trip.marks, marks) END),
                   CASE WHEN trip.booked_ms = 0 THEN trip_cm
                        ELSE greatest(0, (xy <-> goal_xy) * net.cm_per_m - net.slack_cm) END,
                   greatest(0, (goal_xy <-> trip.goal_xy) * net.cm_per_m - net.slack_cm,
                            sharek._landmark_bound(goal_marks, trip.goal_marks))
            OFFSET 0
        ) AS bound (pickup_cm, ride_cm, return_cm)
        -- The request's own time of day lies between these two, if the clocks do not change. They do so only at night.
        CROSS JOIN LATERAL (
            SELECT trip.depart_ms + pickup_cm * best_pace - spare_ms
                   + CASE WHEN is_by_deadline THEN ride_cm * best_pace ELSE -max_wait_ms END AS from_ms,
                   trip.depart_ms + trip.flex_ms + trip.booked_ms
                   + (plan_cm - ride_cm - return_cm) * worst_pace + spare_ms
                   + CASE WHEN is_by_deadline THEN max_wait_ms + coalesce(max_delay_ms, 0)
                                                   + trip_ms * timing.slowest * (1 + margin)
                          ELSE 0 END AS until_ms
        ) AS hours
        CROSS JOIN LATERAL (
            SELECT CASE WHEN time_zone <> trip.time_zone THEN 12 * hour_ms
                        WHEN least(trip.depart_ms, from_ms) >= 5 * hour_ms AND until_ms <= 21 * hour_ms THEN 0
                        ELSE 2 * hour_ms END
        ) AS clocks (shift_ms)
        WHERE pickup_cm + ride_cm + return_cm <= plan_cm
          AND mod(local_ms - (from_ms - shift_ms)::bigint + 2400::bigint * hour_ms, 24 * hour_ms)
              <= until_ms - from_ms + 2 * shift_ms
          AND sharek._may_carry(trip, standing)
          AND (NOT only_unserved OR (SELECT unserved <> '{}' FROM sharek._watch WHERE request_key = key)));
END $$;

-- A trip's runs that wait to start on some dates.
CREATE OR REPLACE FUNCTION sharek._waiting_runs(of_trip text, days date[]) RETURNS SETOF sharek._run
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT run.*
    FROM sharek._trip AS trip, unnest(days) AS wanted (day)
    CROSS JOIN sharek._waiting_run(trip.ctid, wanted.day, NULL, sharek._ms(sharek._now()), 0, (2 ^ 62)::bigint) AS run
    WHERE trip.id = of_trip AND sharek._is_offered(problem, time_zone) AND shift_id IS NULL
      AND sharek._runs_on(wanted.day, dates, weekdays, skip)
$$;

-- A ring of some trips' runs on some dates. With a request, it leaves out the trips that may not carry that.
CREATE OR REPLACE FUNCTION sharek._ring_of_trips(network_id uuid, trip_ids text[], days date[], of_request text)
RETURNS sharek._ring LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    standing sharek._standing := s FROM sharek._standing AS s WHERE id = of_request;
BEGIN
    PERFORM sharek._check_network(network_id);
    RETURN sharek._packed(NULL, ARRAY(
        SELECT run FROM sharek._trip AS trip CROSS JOIN sharek._waiting_runs(trip.id, days) AS run
        WHERE trip.id = ANY (trip_ids) AND NOT run.is_closed
          AND (of_request IS NULL OR sharek._may_carry(trip, standing))
        ORDER BY run.earliest_ms));
END $$;

-- For sharek/matching/standing/likeness.py: on each local date about a span of time, when the trips that a request may
-- take within a detour are on the road, up to their deadlines. Dates with equal `calendars` have the same of those
-- trips. It is NULL where more may matter: a change of the clocks, the present moment or a booking.
CREATE OR REPLACE FUNCTION sharek._days_near(
    request sharek._request, detour_cm bigint, after_ms bigint, before_ms bigint
) RETURNS TABLE (from_ms bigint, until_ms bigint, calendars text) LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
#variable_conflict use_column
DECLARE
    spare_ms  integer := 2 * (request.timing).stop_ms + 200 * (request.timing).leeway_ms;
    within_cm bigint := detour_cm;
BEGIN
    RETURN QUERY
    WITH near AS MATERIALIZED (
        SELECT id, driver_id, time_zone, dates, weekdays, skip, ended_through, depart_ms,
               greatest(flex_ms + sharek._capped_ms(((longest_cm + within_cm) * request.worst_pace)::bigint),
                        due_after_ms) AS span_ms
        FROM sharek._trip AS trip WHERE sharek._is_near(trip, request, within_cm)
    ), calendar AS MATERIALIZED (
        SELECT row_number() OVER () AS number, time_zone, dates, weekdays, skip, ended_through,
               min(depart_ms) AS from_ms, max(depart_ms + span_ms) + spare_ms AS until_ms
        FROM near GROUP BY time_zone, dates, weekdays, skip, ended_through
    ), stored AS MATERIALIZED (
        SELECT day FROM sharek._dated_run WHERE trip_id = ANY (ARRAY(SELECT id FROM near))
    ), engagement AS MATERIALIZED (  -- as in sharek._busy
        SELECT other FROM sharek._dated_run AS other
        WHERE driver_id = ANY (ARRAY(SELECT driver_id FROM near)) AND parties > 0
        UNION ALL
        SELECT (SELECT other FROM sharek._dated_run AS other WHERE id = run_id) FROM sharek.booking
        WHERE rider_id = ANY (ARRAY(SELECT driver_id FROM near) COLLATE "default") AND sharek._is_live_booking(state)
    )
    SELECT span.from_ms, span.until_ms, CASE
        WHEN early_midnight_ms = late_midnight_ms AND span.from_ms > request.now_ms
         AND NOT EXISTS (SELECT FROM stored WHERE day = local.day OFFSET 0)
         AND NOT EXISTS (SELECT FROM engagement WHERE sharek._may_be_between(other, span.from_ms, span.until_ms))
        THEN numbers END
    FROM sharek._local_days(after_ms, before_ms) AS local
    CROSS JOIN LATERAL (
        SELECT early_midnight_ms + min(from_ms), late_midnight_ms + max(until_ms),
               array_agg(number ORDER BY number)::text
        FROM calendar
        WHERE time_zone = local.time_zone COLLATE "C" AND sharek._runs_on(local.day, dates, weekdays, skip)
          AND local.day > ended_through
        HAVING count(*) > 0
    ) AS span (from_ms, until_ms, numbers);
END $$;
