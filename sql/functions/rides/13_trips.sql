-- Planning and cancelling trips.

-- Put a trip on a network. If it does not fit, it says why in `problem`, and `outcome` is the refusal's code.
CREATE OR REPLACE FUNCTION sharek._place_trip(INOUT trip sharek._trip, net sharek.network, settings sharek.settings,
                                              OUT outcome text)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    car    sharek.driver;
    placed record;
BEGIN
    car.location := trip.origin;
    car.destination := trip.destination;
    placed := sharek._place(car, net, settings, 'origin');
    outcome := placed.outcome;
    trip.problem := placed.message;
    car := CASE WHEN outcome IS NULL THEN placed.car END;
    SELECT car.network_id, car.xy, car.edge_id, car.offset_cm, car.marks, car.goal_xy, car.goal_edge_id,
           car.goal_offset_cm, car.goal_marks, car.trip_cm,
           CASE WHEN outcome IS NULL AND trip.shift_id IS NULL
                THEN sharek._corridor(car.xy, car.goal_xy, car.trip_cm / net.cm_per_m, 1) END,
           sharek._hours(trip.depart_ms, trip.flex_ms, car.trip_cm, net),
           CASE WHEN outcome IS NULL AND trip.due_after_ms IS NOT NULL THEN sharek._time_ms(
               net.speed_kmh IS NULL, net.fastest_pace, car.edge_id, car.offset_cm, car.goal_edge_id, car.goal_offset_cm
           ) END
    INTO trip.network_id, trip.xy, trip.edge_id, trip.offset_cm, trip.marks, trip.goal_xy, trip.goal_edge_id,
         trip.goal_offset_cm, trip.goal_marks, trip.trip_cm, trip.corridor, trip.hours, trip.trip_ms;
END $$;

-- Store a placed trip as if no date were booked. Those that are widen it again, through sharek._replan.
CREATE OR REPLACE FUNCTION sharek._store_trip(trip sharek._trip) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek._trip (
        id, driver_id, origin, destination, seats, max_detour_cm, approval, time_zone, depart_time, depart_ms, flex_ms,
        is_weekly, weekdays, dates, skip, network_id, problem, xy, edge_id, offset_cm, marks, goal_xy, goal_edge_id,
        goal_offset_cm, goal_marks, trip_cm, longest_cm, corridor, hours, due_after_ms, trip_ms, tags, requires,
        shift_id
    ) VALUES (
        trip.id, trip.driver_id, trip.origin, trip.destination, trip.seats, trip.max_detour_cm, trip.approval,
        trip.time_zone, trip.depart_time, trip.depart_ms, trip.flex_ms, trip.is_weekly, trip.weekdays, trip.dates,
        trip.skip, trip.network_id, trip.problem, trip.xy, trip.edge_id, trip.offset_cm, trip.marks, trip.goal_xy,
        trip.goal_edge_id, trip.goal_offset_cm, trip.goal_marks, trip.trip_cm, trip.trip_cm, trip.corridor, trip.hours,
        trip.due_after_ms, trip.trip_ms, trip.tags, trip.requires, trip.shift_id
    ) ON CONFLICT (id) DO UPDATE SET
        driver_id = trip.driver_id, origin = trip.origin, destination = trip.destination, seats = trip.seats,
        max_detour_cm = trip.max_detour_cm, approval = trip.approval, time_zone = trip.time_zone,
        depart_time = trip.depart_time, depart_ms = trip.depart_ms, flex_ms = trip.flex_ms, is_weekly = trip.is_weekly,
        weekdays = trip.weekdays, dates = trip.dates, skip = trip.skip, cancelled = trip.cancelled,
        network_id = trip.network_id, problem = trip.problem,
        xy = trip.xy, edge_id = trip.edge_id, offset_cm = trip.offset_cm, marks = trip.marks,
        goal_xy = trip.goal_xy, goal_edge_id = trip.goal_edge_id, goal_offset_cm = trip.goal_offset_cm,
        goal_marks = trip.goal_marks, trip_cm = trip.trip_cm, longest_cm = trip.trip_cm, booked_ms = 0,
        corridor = trip.corridor, hours = trip.hours, due_after_ms = trip.due_after_ms, trip_ms = trip.trip_ms,
        tags = trip.tags, requires = trip.requires, is_demo = excluded.is_demo;
END $$;

-- Whether an edit plans a trip's run on a date anew, for a later time that is still to come.
CREATE OR REPLACE FUNCTION sharek._is_planned_anew(old sharek._trip, trip sharek._trip, day date) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT sharek._departure_ms(day, (trip).depart_time, (trip).time_zone) > greatest(
        sharek._departure_ms(day, (old).depart_time, (old).time_zone), sharek._ms(sharek._now() - interval '1 minute'))
$$;

-- Whether an edit leaves a trip's places and times of day as they are.
CREATE OR REPLACE FUNCTION sharek._is_same_way(old sharek._trip, trip sharek._trip) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT ((old).origin::point ~= (trip).origin::point
            AND (old).destination::point ~= (trip).destination::point) IS TRUE
       AND ((old).time_zone, (old).depart_ms, (old).flex_ms, (old).due_after_ms)
           IS NOT DISTINCT FROM ((trip).time_zone, (trip).depart_ms, (trip).flex_ms, (trip).due_after_ms)
$$;

-- Change a trip; or raise a conflict, if a booked date no longer fits. A run that has been started keeps its way.
CREATE OR REPLACE FUNCTION sharek._change_trip(old sharek._trip, trip sharek._trip) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    is_same_way boolean := sharek._is_same_way(old, trip);
    dated       sharek._dated_run;
    befores     sharek._before[] := ARRAY[]::sharek._before[];
    before      sharek._before;
BEGIN
    FOR dated IN
        SELECT * FROM sharek._dated_run
        WHERE trip_id = trip.id AND parties > 0 AND busy_until_ms >= sharek._forgotten_before_ms()
          AND (state <> 'started' OR served_ms IS NULL)
        ORDER BY day
    LOOP
        IF trip.driver_id <> old.driver_id THEN
            RAISE 'the trip has a live booking on %, so it cannot get another driver. Cancel that date first.',
                dated.day
                USING ERRCODE = 'SK005';
        ELSIF sharek._runs_on(dated.day, old.dates, old.weekdays, old.skip)
            AND NOT sharek._runs_on(dated.day, trip.dates, trip.weekdays, trip.skip) THEN
            RAISE 'the trip has a live booking on %, and would no longer run then. Cancel that date first.', dated.day
                USING ERRCODE = 'SK005';
        ELSIF dated.state <> 'started' THEN
            befores := array_append(befores, sharek._before_edit(sharek._stored_run(dated)));
        END IF;
    END LOOP;

    PERFORM sharek._store_trip(trip);
    DELETE FROM sharek._dated_run
    WHERE trip_id = trip.id AND parties = 0 AND state <> 'started'
      AND (state = 'waiting' AND trip.driver_id <> old.driver_id OR sharek._is_planned_anew(old, trip, day));
    UPDATE sharek._dated_run SET leaves_ms = NULL  -- So it has not left after all.
    WHERE trip_id = trip.id AND state = 'waiting' AND sharek._is_planned_anew(old, trip, day);
    UPDATE sharek._trip SET ended_through = ended_through - 1
    WHERE id = trip.id AND CASE WHEN isfinite(ended_through) THEN sharek._is_planned_anew(old, trip, ended_through) END;

    PERFORM sharek._replan(sharek._stored_run(forgotten)) FROM sharek._dated_run AS forgotten
    WHERE trip_id = trip.id AND parties > 0 AND state <> 'started' AND busy_until_ms < sharek._forgotten_before_ms();
    PERFORM sharek._release(ARRAY(SELECT (run).id FROM unnest(befores)))
    WHERE NOT is_same_way AND cardinality(befores) > 0;
    FOREACH before IN ARRAY befores LOOP
        PERFORM sharek._carry_over(sharek._run_by_id((before.run).id), before, is_same_way);
    END LOOP;
END $$;

-- Edits pass in turn with their drivers' bookings, in the order of sharek._wait_turns. They touch no live driver.
CREATE OR REPLACE FUNCTION sharek._lock_trips(ids text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM sharek._network_to_write();  -- first, as for every write, so that an import cannot get between
    PERFORM sharek._lock_person(driver_id)
    FROM (SELECT DISTINCT driver_id FROM sharek._trip WHERE id = ANY (ids) ORDER BY 1) AS drivers;
    PERFORM FROM sharek._trip WHERE id = ANY (ids) ORDER BY id FOR NO KEY UPDATE;
    PERFORM sharek._lock_people(
        ARRAY(SELECT driver_id FROM sharek._dated_run WHERE trip_id = ANY (ids) AND parties > 0), NULL);
END $$;

-- Why a placed trip cannot have its deadline, or NULL. The run that departs nearest to now must be able to meet it.
CREATE OR REPLACE FUNCTION sharek._why_too_late(trip sharek._trip, timing sharek._timing)
RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    day          date := sharek._nearest_day(trip);
    departure_ms bigint := sharek._departure_ms(day, trip.depart_time, trip.time_zone);
    due_ms       bigint := sharek._due_ms(day, trip.depart_time, trip.due_after_ms, trip.time_zone);
    end_ms       bigint := sharek._drive_end_ms(timing, departure_ms, trip.trip_ms);
    deadline     text := format('arrive_by, %s in %s,', sharek._local(sharek._moment(due_ms), trip.time_zone),
                                trip.time_zone);
BEGIN
    IF NOT trip.is_weekly AND due_ms < sharek._ms(sharek._now()) THEN
        RETURN deadline || ' is in the past.';
    ELSIF end_ms > due_ms + timing.leeway_ms THEN
        RETURN format('%s cannot be met: the drive itself ends at %s. Leave sooner, or arrive later.', deadline,
                      date_trunc('second', sharek._local(sharek._moment(end_ms + 999), trip.time_zone))::time);
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._seated_problem(shift_id text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT
RETURN 'the trip is a car of a seating, and changes only through its shift, ' || shift_id || '.';

-- Plan trips, or change them. Returns the refusals. The caller has locked them.
CREATE OR REPLACE FUNCTION sharek._put_trips(trips json) RETURNS TABLE (index integer, outcome text, message text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    json;
    placed   record;
    old      sharek._trip;
    trip     sharek._trip;
BEGIN
    FOR given IN SELECT json_array_elements(trips) LOOP
        index := (given ->> 'index')::integer;
        trip := json_populate_record(NULL::sharek._trip, given);
        SELECT * INTO old FROM sharek._trip WHERE id = trip.id FOR NO KEY UPDATE;
        trip.cancelled := sharek._still_cancelled(old.cancelled, trip.skip, (given ->> 'is_edit')::boolean);
        trip.skip := sharek._in_order(trip.skip || trip.cancelled);
        placed := sharek._place_trip(trip, net, settings);
        message := CASE  -- One that keeps its last departure may be edited after it.
            WHEN (old.dates, old.depart_time, old.time_zone)
                 IS DISTINCT FROM (trip.dates, trip.depart_time, trip.time_zone)
            THEN coalesce(sharek._why_past(CASE WHEN trip.is_weekly THEN 'until' ELSE 'depart_at' END,
                                           trip.dates, trip.depart_time, trip.time_zone, trip.flex_ms),
                          sharek._zone_dispute(trip.time_zone, given -> 'clock')) END;
        -- New traffic or new roads must not block an edit that has nothing to do with the deadline.
        IF message IS NULL AND placed.outcome IS NULL AND trip.due_after_ms IS NOT NULL
            AND NOT (sharek._is_same_way(old, trip) AND lower(old.dates) = lower(trip.dates)) THEN
            message := sharek._why_too_late(placed.trip, sharek._timing(settings));
        END IF;
        IF old.shift_id IS NOT NULL THEN
            RETURN QUERY SELECT index, 'conflict', sharek._seated_problem(old.shift_id);
        ELSIF message IS NOT NULL THEN
            RETURN QUERY SELECT index, 'invalid_input', message;
        ELSIF placed.outcome IS NOT NULL THEN
            RETURN QUERY SELECT index, placed.outcome, (placed.trip).problem;
        ELSIF old.id IS NULL THEN
            PERFORM sharek._store_trip(placed.trip);
        ELSIF NOT EXISTS (SELECT FROM sharek._dated_run WHERE trip_id = trip.id AND parties > 0) THEN
            PERFORM sharek._change_trip(old, placed.trip);  -- It cannot be refused, so it needs no savepoint.
        ELSE
            BEGIN
                PERFORM sharek._change_trip(old, placed.trip);
            EXCEPTION WHEN SQLSTATE 'SK005' THEN
                RETURN QUERY SELECT index, 'conflict', SQLERRM;
            END;
        END IF;
    END LOOP;
END $$;

-- Cancel one date of a trip, or all of it. Returns the bookings that this cancels. The caller has taken the turn.
CREATE OR REPLACE FUNCTION sharek._cancel_trip(of_trip text, on_day date) RETURNS SETOF uuid
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    runs     uuid[] := ARRAY(SELECT id FROM sharek._dated_run WHERE trip_id = of_trip AND day = coalesce(on_day, day));
    drivers  text[] := ARRAY(
        SELECT live.id FROM sharek._dated_run AS run
        JOIN sharek.driver AS live ON (live.id, run_id) = (driver_id, run.id)
        WHERE run.id = ANY (runs) FOR NO KEY UPDATE OF live);
    on_board uuid := booking.id FROM sharek.booking JOIN sharek._dated_run AS run ON run.id = run_id
                     WHERE run_id = ANY (runs) AND booking.state = 'picked_up'
                       AND busy_until_ms >= sharek._forgotten_before_ms() LIMIT 1;
    seated   text := sharek._seated_problem(shift_id) FROM sharek._trip WHERE id = of_trip;
BEGIN
    IF seated IS NOT NULL THEN
        RAISE 'Nothing was cancelled: %', seated USING ERRCODE = 'SK005';
    ELSIF on_board IS NOT NULL THEN
        RAISE 'The rider of booking % is on board. Complete or cancel it first.', on_board USING ERRCODE = 'SK005';
    END IF;
    PERFORM sharek._end_series(of_trip, 'trip_cancelled') WHERE on_day IS NULL;
    RETURN QUERY SELECT * FROM sharek._cancel_bookings(
        ARRAY(SELECT booking_id FROM sharek._stop WHERE run_id = ANY (runs)), 'trip_cancelled', 'driver');
    PERFORM sharek._leave_road(drivers, 'unregistered');
    -- A date that was cancelled comes back if it is taken out of `skip`; one that was driven does not.
    DELETE FROM sharek._dated_run AS run
    WHERE id = ANY (runs)
      AND NOT EXISTS (SELECT FROM sharek.booking WHERE trip_id = of_trip AND run_id = run.id AND state = 'completed');
    IF on_day IS NULL THEN
        DELETE FROM sharek._trip WHERE id = of_trip;
    ELSE
        UPDATE sharek._trip
        SET skip = sharek._in_order(skip || on_day), cancelled = sharek._in_order(cancelled || on_day)
        WHERE id = of_trip;
    END IF;
END $$;
