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
    trip        sharek._trip := t FROM sharek._trip AS t WHERE id = of_trip AND problem IS NULL;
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
    WHERE trip.id = of_trip AND sharek._is_offered(problem, time_zone)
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
