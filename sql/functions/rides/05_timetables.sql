-- A run's plan, the times of its stops, and when a person is busy.

-- A run's start, a rider's stop, or the run's destination.
DO $$ BEGIN CREATE TYPE sharek._point AS (
    place      integer,
    kind       text,
    booking_id uuid,
    seats      integer,  -- taken here, or freed if negative
    ready_ms   bigint,
    due_ms     bigint,
    onward_cm  integer,  -- the leg to the next point
    onward_ms  bigint,
    edge_id    integer,
    offset_cm  integer,
    lon        float8,
    lat        float8,
    has_deadline   boolean   -- whether a deadline set its times
); EXCEPTION WHEN duplicate_object THEN END $$;

-- A run's points in order. Legs between stops are stored; the first is measured only where plan_cm does not give it.
CREATE OR REPLACE FUNCTION sharek._plan(run sharek._run, is_timed boolean, pace float8) RETURNS sharek._point[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    points   sharek._point[] := ARRAY(
        SELECT ROW(place, kind, booking_id, seats, ready_ms, due_ms, onward_cm, onward_ms, edge_id, offset_cm,
                   ST_X(location), ST_Y(location), is_by_deadline)::sharek._point
        FROM sharek._stop WHERE run_id = run.id ORDER BY place);
    first_cm integer := run.plan_cm - run.rest_cm;
    first_ms bigint;
BEGIN
    points := points || ROW(cardinality(points) + 1, 'destination', NULL, 0, NULL, run.due_ms, 0, 0, run.goal_edge_id,
                            run.goal_offset_cm, run.goal_lon, run.goal_lat, run.due_ms IS NOT NULL)::sharek._point;
    IF run.is_closed THEN
        first_cm := sharek._cost(false, run.edge_id, run.offset_cm, points[1].edge_id, points[1].offset_cm);
    END IF;
    first_ms := CASE WHEN is_timed
                     THEN sharek._cost(true, run.edge_id, run.offset_cm, points[1].edge_id, points[1].offset_cm)
                     ELSE round(first_cm * pace) END;
    RETURN ROW(0, 'start', NULL, 0, NULL, NULL, first_cm, first_ms, run.edge_id, run.offset_cm, run.lon,
               run.lat, false)::sharek._point || points;
END $$;

-- The latest time at a point from which the car is at the next by a moment; NULL without one.
CREATE OR REPLACE FUNCTION sharek._latest_at_ms(timing sharek._timing, point sharek._point, next_ms bigint)
RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE
RETURN sharek._drive_start_ms(timing, next_ms, coalesce((point).onward_ms, 0))
       - CASE (point).kind WHEN 'start' THEN 0 ELSE sharek._hold_ms(timing, (point).onward_ms) END;

-- When a run is at each point with its rider ready, as `Plan.timetable` in sharek/matching/plan.py has it. It starts
-- when it is early for nobody, or sooner if a promise or its flex needs that; then it stands where it is early.
CREATE OR REPLACE FUNCTION sharek._timetable(run sharek._run)
RETURNS TABLE (place integer, kind text, booking_id uuid, lon float8, lat float8,
               at_ms bigint, due_ms bigint, stood_ms bigint, on_board integer)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 4 SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    points           sharek._point[];
    point            sharek._point;
    timing           sharek._timing := sharek._timing(settings) FROM sharek.settings;
    leeway_ms        integer := 0;
    early_for_nobody bigint;
    late_for_nobody  bigint;
BEGIN
    points := sharek._plan(run, speed_kmh IS NULL, fastest_pace) FROM sharek.network WHERE run.id IS NOT NULL;
    IF points IS NULL THEN
        RETURN;
    END IF;
    on_board := 0;
    FOR n IN REVERSE cardinality(points)..1 LOOP
        point := points[n];
        early_for_nobody := greatest(point.ready_ms, sharek._latest_at_ms(timing, point, early_for_nobody));
        late_for_nobody := least(point.due_ms, sharek._latest_at_ms(timing, point, late_for_nobody));
        leeway_ms := greatest(leeway_ms, sharek._leeway_ms(timing, point.has_deadline));
        on_board := on_board - point.seats;  -- The car ends empty.
    END LOOP;
    at_ms := greatest(run.earliest_ms, least(run.latest_ms, late_for_nobody, coalesce(early_for_nobody, 0)));
    stood_ms := 0;
    FOREACH point IN ARRAY points LOOP
        stood_ms := stood_ms + CASE WHEN point.ready_ms - at_ms > leeway_ms THEN point.ready_ms - at_ms ELSE 0 END;
        at_ms := greatest(point.ready_ms, CASE WHEN at_ms - point.due_ms BETWEEN 0 AND leeway_ms THEN point.due_ms
                                               ELSE at_ms END);
        on_board := on_board + point.seats;
        place := point.place;
        kind := point.kind;
        booking_id := point.booking_id;
        lon := point.lon;
        lat := point.lat;
        due_ms := point.due_ms;
        RETURN NEXT;
        at_ms := CASE kind WHEN 'start' THEN sharek._drive_end_ms(timing, at_ms, coalesce(point.onward_ms, 0))
                           ELSE sharek._after_stop_ms(timing, at_ms, coalesce(point.onward_ms, 0)) END;
    END LOOP;
END $$;

-- Whether a booked run may be under way between two moments, by its stored hours.
CREATE OR REPLACE FUNCTION sharek._may_be_between(dated sharek._dated_run, after_ms bigint, before_ms bigint)
RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT (dated).state <> 'waiting' OR (dated).busy_from_ms < before_ms
           AND ((dated).busy_until_ms >= after_ms OR (dated).busy_from_ms < sharek._ms(sharek._now()))
$$;

-- When a person drives booked runs other than one, as far as that may matter between two moments.
-- None ends before now: one that waits for an answer slides on with the clock, and one without reports is held up.
-- One that was started ahead of its hours may go back to them, so it keeps those too.
CREATE OR REPLACE FUNCTION sharek._drives(person text, but_run uuid, after_ms bigint, before_ms bigint)
RETURNS TABLE (run_id uuid, booking_id uuid, from_ms bigint, until_ms bigint) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT id, NULL::uuid, span.from_ms, greatest(span.until_ms, sharek._ms(sharek._now()) + 1, kept.until_ms)
    FROM sharek._dated_run AS other
    CROSS JOIN LATERAL (SELECT min(at_ms), max(at_ms) FROM sharek._timetable(sharek._stored_run(other))
                        HAVING count(*) > 0) AS span (from_ms, until_ms)
    LEFT JOIN LATERAL (SELECT busy_until_ms WHERE served_ms IS NULL AND sharek._is_too_early(started_ms, busy_from_ms))
        AS kept (until_ms) ON true
    WHERE driver_id = person COLLATE "C" AND id IS DISTINCT FROM but_run AND parties > 0
      AND busy_until_ms >= (SELECT sharek._forgotten_before_ms()) AND sharek._may_be_between(other, after_ms, before_ms)
    OFFSET 0  -- so that it is a lookup for each person, and no join with all booked runs
$$;

-- The same for their rides, which count under the setting one_ride_at_a_time.
CREATE OR REPLACE FUNCTION sharek._rides(person text, but_run uuid, after_ms bigint, before_ms bigint)
RETURNS TABLE (run_id uuid, booking_id uuid, from_ms bigint, until_ms bigint) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT ride.run_id, ride.id, span.from_ms, greatest(span.until_ms, sharek._ms(sharek._now()) + 1)
    FROM sharek.booking AS ride
    CROSS JOIN LATERAL (
        SELECT coalesce(min(at_ms) FILTER (WHERE booking_id = ride.id AND kind = 'pickup'), min(at_ms)),
               max(at_ms) FILTER (WHERE booking_id = ride.id)
        FROM sharek._dated_run AS other, sharek._timetable(sharek._stored_run(other))
        WHERE other.id = ride.run_id AND busy_until_ms >= (SELECT sharek._forgotten_before_ms())
          AND sharek._may_be_between(other, after_ms, before_ms)
        HAVING count(*) > 0
    ) AS span (from_ms, until_ms)
    WHERE rider_id = person COLLATE "default" AND sharek._is_live_booking(ride.state)
      AND ride.run_id IS DISTINCT FROM but_run AND ride.simulation IS NOT DISTINCT FROM sharek._simulation()
      AND (SELECT one_ride_at_a_time FROM sharek.settings)
$$;

CREATE OR REPLACE FUNCTION sharek._busy(person text, but_run uuid, after_ms bigint, before_ms bigint)
RETURNS TABLE (run_id uuid, booking_id uuid, from_ms bigint, until_ms bigint) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM sharek._drives(person, but_run, after_ms, before_ms)
    UNION ALL SELECT * FROM sharek._rides(person, but_run, after_ms, before_ms)
$$;

-- False if no ride can matter to some runs: none of their drivers rides and, if `with_riders`, no rider has an id.
CREATE OR REPLACE FUNCTION sharek._any_rides(runs sharek._run[], with_riders boolean) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM sharek.booking WHERE sharek._is_live_booking(state) AND rider_id IS NOT NULL
                   ORDER BY rider_id LIMIT 1 OFFSET 0) THEN
        RETURN false;
    END IF;
    RETURN one_ride_at_a_time AND (with_riders OR EXISTS (
        SELECT FROM sharek.booking
        WHERE sharek._is_live_booking(state)
          AND rider_id = ANY (ARRAY(SELECT driver_id FROM unnest(runs)) COLLATE "default")))
    FROM sharek.settings;
END $$;

-- For views, which then depend on no internal type.
CREATE OR REPLACE FUNCTION sharek._stops_ahead(of_run uuid)
RETURNS TABLE (place integer, kind text, booking_id uuid, lon float8, lat float8, at timestamptz, due_at timestamptz,
               on_board integer)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 4 AS $$
    SELECT place, kind, booking_id, lon, lat, sharek._moment(at_ms), sharek._moment(due_ms), on_board
    FROM sharek._timetable(sharek._run_by_id(of_run))
$$;
