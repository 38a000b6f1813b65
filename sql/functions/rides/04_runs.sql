-- A run, live or planned, in one form.

DO $$ BEGIN CREATE TYPE sharek._run AS (
    id             uuid,
    driver_id      text COLLATE "C",
    trip_id        text COLLATE "C",
    day            date,
    is_live        boolean,
    earliest_ms    bigint,   -- it starts between these two,
    latest_ms      bigint,   -- which are the wrong way round for a planned run that is past its flex, or held so
    due_ms         bigint,   -- the driver's own deadline, or NULL
    seats          integer,
    max_detour_cm  integer,
    detour_cm      bigint,   -- what bookings have used of that
    parties        integer,
    is_closed      boolean,
    plan_cm        integer,  -- DriverTrip: the whole of what is left, by way of the stops unless it is closed
    rest_cm        integer,  -- the part of that after the first stop
    edge_id        integer,
    offset_cm      integer,
    goal_edge_id   integer,
    goal_offset_cm integer,
    lon            float8,
    lat            float8,
    goal_lon       float8,
    goal_lat       float8,
    heading        float8,
    xy             point,
    goal_xy        point,
    marks          integer[],  -- times if roads have their own speeds, and else lengths
    goal_marks     integer[],  -- lengths
    tags           text[],
    requires       text[]
); EXCEPTION WHEN duplicate_object THEN END $$;

CREATE OR REPLACE FUNCTION sharek._live_run(car sharek.driver, now_ms bigint) RETURNS sharek._run
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ROW(
        (car).run_id, (car).id, (car).trip_id, (car).run_date, true, now_ms, now_ms, (car).due_ms,
        (car).seats, (car).max_detour_cm, (car).detour_cm, (car).parties, (car).is_closed, (car).trip_cm, (car).rest_cm,
        (car).edge_id, (car).offset_cm, (car).goal_edge_id, (car).goal_offset_cm,
        ST_X((car).location), ST_Y((car).location), ST_X((car).destination), ST_Y((car).destination), (car).heading,
        (car).xy, (car).goal_xy, (car).marks, (car).goal_marks, (car).tags, (car).requires)::sharek._run
$$;

-- A flex that is the whole time until the deadline stays so in a night when the clocks change.
CREATE OR REPLACE FUNCTION sharek._latest_start_ms(trip sharek._trip, departure_ms bigint, due_ms bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN (trip).flex_ms = (trip).due_after_ms THEN due_ms ELSE departure_ms + (trip).flex_ms END
$$;

-- The moment that a trip's deadline counts as: sooner by the margin, but not before its own drive can end.
CREATE OR REPLACE FUNCTION sharek._drivers_due_ms(
    timing sharek._timing, margin float8, departure_ms bigint, due_ms bigint, trip_ms integer
) RETURNS bigint LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF margin = 0 THEN
        RETURN due_ms;
    END IF;
    RETURN least(due_ms, greatest(sharek._sooner_ms(timing, margin, due_ms, trip_ms),
                                  sharek._drive_end_ms(timing, departure_ms, trip_ms)));
END $$;

-- `dated` is NULL unless that date has been booked or started. It may hold the start: see sharek._keep_clear.
-- Once the run is taken to have left, its start stands.
CREATE OR REPLACE FUNCTION sharek._planned_run(trip sharek._trip, dated sharek._dated_run, day date,
                                               departure_ms bigint, due_ms bigint, now_ms bigint)
RETURNS sharek._run LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ROW(
        sharek._run_id((trip).key, day), coalesce((dated).driver_id, (trip).driver_id), (trip).id, day, false,
        CASE WHEN (dated).leaves_ms < now_ms THEN (dated).leaves_ms
             ELSE greatest(departure_ms, now_ms, (dated).not_before_ms) END,
        CASE WHEN (dated).leaves_ms < now_ms THEN (dated).leaves_ms
             ELSE least(sharek._latest_start_ms(trip, departure_ms, due_ms), (dated).not_after_ms) END,
        due_ms, (trip).seats, (trip).max_detour_cm,
        coalesce((dated).detour_cm, 0), coalesce((dated).parties, 0), coalesce((dated).is_closed, false),
        coalesce((dated).plan_cm, (trip).trip_cm), coalesce((dated).rest_cm, 0),
        (trip).edge_id, (trip).offset_cm, (trip).goal_edge_id, (trip).goal_offset_cm,
        ST_X((trip).origin), ST_Y((trip).origin), ST_X((trip).destination), ST_Y((trip).destination), NULL,
        (trip).xy, (trip).goal_xy, (trip).marks, (trip).goal_marks, (trip).tags, (trip).requires)::sharek._run
$$;

CREATE OR REPLACE FUNCTION sharek._run_on(trip sharek._trip, dated sharek._dated_run, day date) RETURNS sharek._run
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    departure_ms bigint := sharek._departure_ms(day, trip.depart_time, trip.time_zone);
    due_ms       bigint := sharek._due_ms(day, trip.depart_time, trip.due_after_ms, trip.time_zone);
BEGIN
    IF dated.busy_from_ms IS NOT NULL AND sharek._zone(trip.time_zone) IS NULL THEN  -- It keeps its booked hours.
        departure_ms := dated.busy_from_ms;
        due_ms := departure_ms + trip.due_after_ms;
    END IF;
    IF due_ms IS NOT NULL THEN
        due_ms := sharek._drivers_due_ms(sharek._timing(settings), sharek._margin(), departure_ms, due_ms, trip.trip_ms)
                  FROM sharek.settings;
    END IF;
    RETURN sharek._planned_run(trip, dated, day, departure_ms, due_ms, sharek._ms(sharek._now()));
END $$;

-- Whether a run is on its way without reports: a stop of it was recorded, or it is taken to have left.
CREATE OR REPLACE FUNCTION sharek._has_left(dated sharek._dated_run) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT ((dated).state = 'left' OR (dated).leaves_ms < sharek._ms(sharek._now())) IS TRUE
$$;

-- Whether a trip is a car of a seating. Then it is in no index, and its run is closed, so it makes no offer.
CREATE OR REPLACE FUNCTION sharek._is_seated(of_trip text) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM sharek._trip WHERE id = of_trip AND shift_id IS NOT NULL);
END $$;

-- Whether a run is a seating's car that is taken to keep its sheet: it is not started, and has recorded no stop.
CREATE OR REPLACE FUNCTION sharek._keeps_sheet(of_run uuid) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM sharek._dated_run
                   WHERE id = of_run AND state = 'waiting' AND sharek._is_seated(trip_id));
END $$;

-- Whether its driver has agreed to some ride that is still on a run.
CREATE OR REPLACE FUNCTION sharek._is_confirmed(of_run uuid) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM sharek._stop
                   WHERE run_id = of_run AND (SELECT state FROM sharek.booking WHERE id = booking_id) <> 'requested');
END $$;

-- A driver's live run, if it has one and, where `of_run` is given, that is the one.
CREATE OR REPLACE FUNCTION sharek._run_of_driver(of_driver text, of_run uuid DEFAULT NULL) RETURNS sharek._run
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN sharek._live_run(car, sharek._ms(sharek._now())) FROM sharek.driver AS car
    WHERE id = of_driver
      AND CASE WHEN of_run IS NULL THEN simulation IS NOT DISTINCT FROM sharek._simulation() ELSE run_id = of_run END;
END $$;

-- The run of a row, wherever it is by now; NULL if it has ended.
CREATE OR REPLACE FUNCTION sharek._stored_run(dated sharek._dated_run) RETURNS sharek._run
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    now_ms bigint := sharek._ms(sharek._now());
    trip   sharek._trip;
    run    sharek._run;
BEGIN
    IF dated.state = 'started' THEN
        RETURN sharek._run_of_driver(dated.driver_id, dated.id);
    ELSIF dated.id IS NULL OR dated.state = 'ended'
        OR dated.state = 'left' AND dated.parties = 0 AND dated.busy_until_ms < now_ms THEN
        RETURN NULL;
    END IF;
    SELECT * INTO trip FROM sharek._trip WHERE id = dated.trip_id AND problem IS NULL;
    run := sharek._run_on(trip, dated, dated.day);
    IF trip.id IS NULL THEN  -- Only its riders say where it goes.
        SELECT dated.id, dated.trip_id, true, ST_X(location), ST_Y(location), edge_id, offset_cm
        INTO run.id, run.trip_id, run.is_closed, run.goal_lon, run.goal_lat, run.goal_edge_id, run.goal_offset_cm
        FROM sharek._stop WHERE run_id = dated.id ORDER BY place DESC LIMIT 1;
    END IF;
    IF dated.state = 'left' THEN  -- Without reports, its last stop is the last that is known of it.
        SELECT dated.served_ms, dated.served_ms, ST_X(dated.served_at), ST_Y(dated.served_at), edge_id, offset_cm
        INTO run.earliest_ms, run.latest_ms, run.lon, run.lat, run.edge_id, run.offset_cm
        FROM sharek._snap_stop(sharek._network(), ST_X(dated.served_at), ST_Y(dated.served_at));
    END IF;
    RETURN run;
END $$;

CREATE OR REPLACE FUNCTION sharek._run_by_id(of_run uuid) RETURNS sharek._run
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._stored_run(dated) FROM sharek._dated_run AS dated WHERE id = of_run;
END $$;

-- A trip's run on a date. NULL if the trip does not run then or has a problem, or the run has ended.
CREATE OR REPLACE FUNCTION sharek._run_of_trip(of_trip text, on_day date) RETURNS sharek._run
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    trip  sharek._trip := t FROM sharek._trip AS t WHERE id = of_trip AND problem IS NULL;
    dated sharek._dated_run := r FROM sharek._dated_run AS r WHERE trip_id = of_trip AND day = on_day;
BEGIN
    IF dated.id IS NOT NULL THEN
        RETURN CASE WHEN trip.id IS NOT NULL OR dated.state = 'started' THEN sharek._stored_run(dated) END;
    ELSIF on_day > trip.ended_through AND sharek._runs_on(on_day, trip.dates, trip.weekdays, trip.skip)
        AND sharek._zone(trip.time_zone) IS NOT NULL THEN
        RETURN sharek._run_on(trip, NULL, on_day);
    END IF;
    RETURN NULL;
END $$;

-- The run that an offer belongs to; NULL if it is gone.
CREATE OR REPLACE FUNCTION sharek._find_run(of_driver text, of_run uuid, of_trip text, on_day date) RETURNS sharek._run
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    run sharek._run := sharek._run_of_driver(of_driver, of_run);
BEGIN
    IF run.id IS NULL AND of_trip IS NOT NULL THEN
        run := sharek._run_of_trip(of_trip, on_day);
    END IF;
    RETURN CASE WHEN run.driver_id = of_driver AND run.id = of_run THEN run END;
END $$;

-- False if there is surely no planned trip to look at. A simulation has none.
CREATE OR REPLACE FUNCTION sharek._has_trips() RETURNS boolean
LANGUAGE sql PARALLEL SAFE
RETURN pg_relation_size('sharek._trip'::regclass) > 0 AND sharek._simulation() IS NULL;

-- A run whose planned end is before this is forgotten: its bookings keep its driver from nothing, and block no edit.
CREATE OR REPLACE FUNCTION sharek._forgotten_before_ms() RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._ms(sharek._now() - clear_after) FROM sharek.settings;
END $$;

-- Whether a start or a pickup is so long before a run's departure that it must be a slip.
CREATE OR REPLACE FUNCTION sharek._is_too_early(at_ms bigint, departure_ms bigint) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._moment(at_ms) + clear_after < sharek._moment(departure_ms) FROM sharek.settings;
END $$;
