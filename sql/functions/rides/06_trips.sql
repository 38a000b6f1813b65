-- Planning, cancelling and starting trips.

-- Put a trip on a network. If it does not fit, it says why in `problem`, and `outcome` is the refusal's code.
CREATE OR REPLACE FUNCTION sharek._place_trip(INOUT trip sharek._trip, net sharek.network, settings sharek.settings, OUT outcome text)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    d      sharek.driver;
    placed record;
BEGIN
    d.location := trip.origin;
    d.destination := trip.destination;
    placed := sharek._place(d, net, settings, 'origin');
    outcome := placed.outcome;
    trip.problem := placed.message;
    d := CASE WHEN outcome IS NULL THEN placed.d END;
    SELECT d.network_id, d.xy, d.edge_id, d.offset_cm, d.marks, d.goal_xy, d.goal_edge_id, d.goal_offset_cm, d.goal_marks, d.trip_cm,
           CASE WHEN outcome IS NULL THEN sharek._corridor(d.xy, d.goal_xy, d.trip_cm / net.cm_per_m, 1) END,
           sharek._hours(trip.depart_ms, trip.flex_ms, d.trip_cm, net)
    INTO trip.network_id, trip.xy, trip.edge_id, trip.offset_cm, trip.marks, trip.goal_xy, trip.goal_edge_id, trip.goal_offset_cm,
         trip.goal_marks, trip.trip_cm, trip.corridor, trip.hours;
END $$;

-- Store a placed trip as if no date were booked. Those that are widen it again, through sharek._replan.
CREATE OR REPLACE FUNCTION sharek._store_trip(t sharek._trip) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek._trip (
        id, driver_id, origin, destination, seats, max_detour_cm, time_zone, depart_time, depart_ms, flex_ms, is_weekly, weekdays, dates, skip,
        network_id, problem, xy, edge_id, offset_cm, marks, goal_xy, goal_edge_id, goal_offset_cm, goal_marks, trip_cm, longest_cm, corridor, hours
    ) VALUES (
        t.id, t.driver_id, t.origin, t.destination, t.seats, t.max_detour_cm, t.time_zone, t.depart_time, t.depart_ms, t.flex_ms, t.is_weekly,
        t.weekdays, t.dates, t.skip, t.network_id, t.problem, t.xy, t.edge_id, t.offset_cm, t.marks, t.goal_xy, t.goal_edge_id, t.goal_offset_cm,
        t.goal_marks, t.trip_cm, t.trip_cm, t.corridor, t.hours
    ) ON CONFLICT (id) DO UPDATE SET
        driver_id = t.driver_id, origin = t.origin, destination = t.destination, seats = t.seats, max_detour_cm = t.max_detour_cm,
        time_zone = t.time_zone, depart_time = t.depart_time, depart_ms = t.depart_ms, flex_ms = t.flex_ms, is_weekly = t.is_weekly,
        weekdays = t.weekdays, dates = t.dates, skip = t.skip, network_id = t.network_id, problem = t.problem, xy = t.xy, edge_id = t.edge_id,
        offset_cm = t.offset_cm, marks = t.marks, goal_xy = t.goal_xy, goal_edge_id = t.goal_edge_id, goal_offset_cm = t.goal_offset_cm,
        goal_marks = t.goal_marks, trip_cm = t.trip_cm, longest_cm = t.trip_cm, booked_ms = 0, corridor = t.corridor, hours = t.hours,
        is_demo = excluded.is_demo;
END $$;

-- Change a trip that has booked dates; or raise a conflict, if one of them no longer fits.
CREATE OR REPLACE FUNCTION sharek._change_trip(old sharek._trip, trip sharek._trip, booked date[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    is_same boolean := old.origin::point ~= trip.origin::point AND old.destination::point ~= trip.destination::point
        AND (old.time_zone, old.depart_ms, old.flex_ms) = (trip.time_zone, trip.depart_ms, trip.flex_ms);
    before  jsonb[] := ARRAY(SELECT CASE WHEN NOT is_same THEN sharek._times_before(sharek._run_of_trip(trip.id, day)) END FROM unnest(booked) AS day);
BEGIN
    PERFORM sharek._store_trip(trip);
    FOR n IN 1..cardinality(booked) LOOP
        IF trip.driver_id <> old.driver_id THEN
            RAISE 'the trip has a live booking on %, so it cannot get another driver. Cancel that date first.', booked[n] USING ERRCODE = 'SK005';
        ELSIF NOT sharek._runs_on(booked[n], trip.dates, trip.weekdays, trip.skip)
            AND sharek._ms(sharek._now()) <= sharek._departure_ms(booked[n], old.depart_time, old.time_zone) + old.flex_ms THEN
            RAISE 'the trip has a live booking on %, and would no longer run then. Cancel that date first.', booked[n] USING ERRCODE = 'SK005';
        END IF;
        PERFORM sharek._carry_over(sharek._run_of_trip(trip.id, booked[n]), before[n]);
    END LOOP;
END $$;

-- Plan trips, or change them. Returns the refusals.
CREATE OR REPLACE FUNCTION sharek._plan_trips(trips json) RETURNS TABLE (index integer, outcome text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    record;
    placed   record;
    old      sharek._trip;
    trip     sharek._trip;
    booked   date[];
BEGIN
    FOR given IN SELECT * FROM json_to_recordset(trips) AS (
        index integer, id text, driver_id text, lon float8, lat float8, goal_lon float8, goal_lat float8, seats integer, max_detour_cm integer,
        time_zone text, depart_time time, flex_ms integer, weekdays integer, first_day date, last_day date, skip date[]
    ) LOOP
        index := given.index;
        BEGIN
            outcome := 'invalid_input';
            message := CASE WHEN sharek._departure_ms(coalesce(given.last_day, given.first_day), given.depart_time, given.time_zone)
                                 + given.flex_ms < sharek._ms(sharek._now() - interval '1 minute') AND given.last_day IS NOT NULL
                THEN format('%s, %s %s in %s, is in the past.', CASE WHEN given.weekdays IS NULL THEN 'depart_at' ELSE 'until' END,
                            given.last_day, given.depart_time, given.time_zone) END;
        EXCEPTION WHEN invalid_parameter_value THEN
            message := format('the database server does not know the time zone %s. Update its time zone data.', given.time_zone);
        END;
        IF message IS NULL THEN
            SELECT given.id, given.driver_id, sharek._geometry(given.lon, given.lat), sharek._geometry(given.goal_lon, given.goal_lat),
                   given.seats, given.max_detour_cm, given.time_zone, given.depart_time, floor(extract(epoch FROM given.depart_time) * 1000),
                   given.flex_ms, given.weekdays IS NOT NULL, coalesce(given.weekdays, 127), daterange(given.first_day, given.last_day, '[]'), given.skip
            INTO trip.id, trip.driver_id, trip.origin, trip.destination, trip.seats, trip.max_detour_cm, trip.time_zone, trip.depart_time,
                 trip.depart_ms, trip.flex_ms, trip.is_weekly, trip.weekdays, trip.dates, trip.skip;
            placed := sharek._place_trip(trip, net, settings);
            trip := placed.trip;
            outcome := placed.outcome;
            message := trip.problem;
        END IF;
        IF message IS NOT NULL THEN
            RETURN NEXT;
            CONTINUE;
        END IF;
        SELECT * INTO old FROM sharek._trip WHERE id = trip.id FOR NO KEY UPDATE;
        booked := ARRAY(SELECT day FROM sharek._dated_run WHERE trip_id = trip.id AND parties > 0 AND state <> 'started' ORDER BY day);
        IF booked = '{}' THEN
            PERFORM sharek._store_trip(trip);
            CONTINUE;
        END IF;
        BEGIN
            PERFORM sharek._change_trip(old, trip, booked);
        EXCEPTION WHEN SQLSTATE 'SK005' THEN
            RETURN QUERY SELECT given.index, 'conflict', SQLERRM;
        END;
    END LOOP;
END $$;

-- Cancel one date of a trip, or all of it. Returns the bookings that this cancels. The caller has taken the turn.
CREATE OR REPLACE FUNCTION sharek._cancel_trip(of_trip text, on_day date) RETURNS SETOF uuid
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    runs     uuid[] := ARRAY(SELECT id FROM sharek._dated_run WHERE trip_id = of_trip AND day = coalesce(on_day, day));
    drivers  text[] := ARRAY(SELECT d.id FROM sharek._dated_run AS r JOIN sharek.driver AS d ON (d.id, d.run_id) = (r.driver_id, r.id)
                             WHERE r.id = ANY (runs) FOR NO KEY UPDATE OF d);
    on_board uuid := b.id FROM sharek._stop AS s JOIN sharek.booking AS b ON b.id = s.booking_id WHERE s.run_id = ANY (runs) AND b.state = 'picked_up' LIMIT 1;
BEGIN
    IF on_board IS NOT NULL THEN
        RAISE 'The rider of booking % is on board. Complete or cancel it first.', on_board USING ERRCODE = 'SK005';
    END IF;
    PERFORM sharek._remove_drivers(drivers);
    RETURN QUERY SELECT * FROM sharek._cancel_waiting(runs, 'trip_cancelled');
    DELETE FROM sharek._dated_run WHERE id = ANY (runs);
    DELETE FROM sharek._trip WHERE id = of_trip AND (on_day IS NULL OR NOT is_weekly);
    UPDATE sharek._trip SET skip = ARRAY(SELECT DISTINCT day FROM unnest(skip || on_day) AS day ORDER BY day) WHERE id = of_trip;
END $$;

-- Make a run its driver's live run, with its bookings. Starting it again changes nothing. The caller has taken the turn.
CREATE OR REPLACE FUNCTION sharek._start(run sharek._run) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    other    uuid := booked FROM sharek._bookings_on_road(run.driver_id) AS booked LIMIT 1;
    placed   record;
    d        sharek.driver;
BEGIN
    IF run.is_live THEN
        RETURN;
    ELSIF other IS NOT NULL THEN
        RAISE 'The driver is still on a run with the live booking %. Complete or cancel it first.', other USING ERRCODE = 'SK005';
    END IF;
    settings.max_snap_m := 'Infinity';  -- The trip was accepted under the limit of its day.
    placed := sharek._place(sharek._new_driver(run.driver_id, sharek._geometry(run.lon, run.lat), sharek._geometry(run.goal_lon, run.goal_lat),
                                               run.seats, run.max_detour_cm), net, settings, 'origin');
    d := placed.d;
    d.run_id := run.id;
    d.trip_id := run.trip_id;
    d.run_date := run.day;
    d.detour_cm := run.detour_cm;
    PERFORM sharek._store_driver(d);
    INSERT INTO sharek._dated_run (id, trip_id, day, driver_id, state) VALUES (run.id, run.trip_id, run.day, run.driver_id, 'started')
    ON CONFLICT (id) DO UPDATE SET state = 'started', parties = 0, served_at = NULL;
    PERFORM sharek._replan(sharek._run_of_driver(run.driver_id)), sharek._index_trip(run.trip_id, net);
END $$;
