-- The cars of a seating, as trips and bookings; and their sheets.

-- A car's trip, on its driver's clock. UTC stands in where that clock cannot name its times, as in a repeated hour.
CREATE OR REPLACE FUNCTION sharek._trip_of_car(shift sharek._shift, way text, depart_at timestamptz)
RETURNS sharek._trip LANGUAGE plpgsql STABLE AS $$
DECLARE
    due_at timestamptz := CASE WHEN way = 'in' AND shift.arrive_by > depart_at THEN shift.arrive_by END;
    trip   sharek._trip;
    clock  timestamp;
BEGIN
    FOREACH trip.time_zone IN ARRAY ARRAY[CASE WHEN sharek._zone(shift.time_zone) IS NULL THEN 'UTC'
                                               ELSE shift.time_zone END, 'UTC'] LOOP
        clock := sharek._local(depart_at, trip.time_zone);
        trip.depart_time := clock::time;
        trip.due_after_ms := nullif(floor(extract(epoch FROM sharek._local(due_at, trip.time_zone) - clock) * 1000), 0);
        EXIT WHEN sharek._departure_ms(clock::date, clock::time, trip.time_zone) = sharek._ms(depart_at)
              AND sharek._due_ms(clock::date, clock::time, trip.due_after_ms, trip.time_zone)
                  IS NOT DISTINCT FROM sharek._ms(due_at);
    END LOOP;
    trip.id := shift.id || '-' || way;
    trip.shift_id := shift.id;
    trip.driver_id := shift.person_id;
    trip.origin := CASE way WHEN 'in' THEN shift.home ELSE shift.work END;
    trip.destination := CASE way WHEN 'in' THEN shift.work ELSE shift.home END;
    trip.depart_ms := extract(epoch FROM clock::time) * 1000;
    trip.dates := daterange(clock::date, clock::date, '[]');
    SELECT 0, false, 127, '{}'::date[], false, shift.seats, round(100 * shift.max_detour_m), shift.tags, shift.requires
    INTO trip.flex_ms, trip.is_weekly, trip.weekdays, trip.skip, trip.approval, trip.seats, trip.max_detour_cm,
         trip.tags, trip.requires;
    RETURN trip;
END $$;

-- Store cars that have been checked. Each has its riders' bookings, in the order of their stops at home.
-- The caller has taken the turns.
CREATE OR REPLACE FUNCTION sharek._book_cars(cars json) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    car      record;
    shift    sharek._shift;
    trip     sharek._trip;
    run      sharek._run;
    booked   sharek.booking;
BEGIN
    settings.max_snap_m := 'Infinity';  -- The shift was accepted under the limit of its day.
    FOR car IN
        SELECT * FROM json_to_recordset(cars) AS (shift_id text, way text, depart_at timestamptz, bookings json)
    LOOP
        SELECT * INTO shift FROM sharek._shift WHERE id = car.shift_id;
        trip := (sharek._place_trip(sharek._trip_of_car(shift, car.way, car.depart_at), net, settings)).trip;
        PERFORM sharek._store_trip(trip);
        UPDATE sharek._trip SET is_demo = true WHERE id = trip.id AND shift.is_demo;
        run := sharek._run_of_trip(trip.id, lower(trip.dates));
        INSERT INTO sharek._car (run_id, trip_id, run_date, shift_id, way, price_per_km, currency, currency_digits)
        VALUES (run.id, trip.id, run.day, shift.id, car.way, settings.price_per_km, settings.currency,
                settings.currency_digits);
        FOR booked IN SELECT * FROM json_populate_recordset(NULL::sharek.booking, car.bookings) LOOP
            SELECT run.id, run.trip_id, run.day, run.seats, sharek._now()
            INTO booked.run_id, booked.trip_id, booked.run_date, booked.run_seats, booked.confirmed_at;
            run.parties := run.parties + 1;
            run.detour_cm := run.detour_cm + round(100 * booked.detour_m);
            PERFORM sharek._insert(ARRAY[booked]);
            PERFORM sharek._add_stops(booked, net, run.parties, run.parties + json_array_length(car.bookings));
        END LOOP;
        IF run.parties > 0 THEN
            INSERT INTO sharek._dated_run (id, trip_id, day, driver_id)
            VALUES (run.id, trip.id, run.day, run.driver_id);
            run := sharek._replan(run);
        END IF;
        PERFORM sharek._write_sheet(run);
    END LOOP;
END $$;

-- Store a car's stops as they now are, and tell its driver if they are others, or a minute off.
CREATE OR REPLACE FUNCTION sharek._write_sheet(run sharek._run) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    told  jsonb := stops FROM sharek._car WHERE run_id = run.id;
    sheet jsonb := jsonb_agg(jsonb_build_object('kind', kind, 'booking_id', booking_id, 'at_ms', at_ms) ORDER BY place)
                   FROM sharek._timetable(run);
    car   sharek._car;
BEGIN
    UPDATE sharek._car
    SET stops = sheet, length_cm = sharek._length_cm(run), depart_at = sharek._moment((sheet -> 0 -> 'at_ms')::bigint)
    WHERE run_id = run.id RETURNING * INTO car;
    INSERT INTO sharek._event (kind, at, shift_id, driver_id, trip_id, run_date, depart_at, arrive_at)
    SELECT 'driving', sharek._now(), car.shift_id, run.driver_id, run.trip_id, run.day, car.depart_at,
           sharek._moment((sheet -> -1 -> 'at_ms')::bigint)
    FROM ROWS FROM (jsonb_array_elements(told), jsonb_array_elements(sheet)) AS stop (was, now)
    HAVING bool_or(was - 'at_ms' IS DISTINCT FROM now - 'at_ms'
                   OR abs((was -> 'at_ms')::bigint - (now -> 'at_ms')::bigint) >= 60000);
END $$;

-- A car's riders or roads have changed. Unless it has left, it gets a new sheet, and its fares fall if they may.
-- The share is that of sharek/shifts/fares.py.
CREATE OR REPLACE FUNCTION sharek._revise_car(car sharek._car) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    run    sharek._run := sharek._run_of_trip(car.trip_id, car.run_date);
    all_cm numeric;
BEGIN
    IF run.id IS NULL OR car.depart_at < sharek._now()
        OR EXISTS (SELECT FROM sharek._dated_run WHERE id = run.id AND state <> 'waiting') THEN
        RETURN;
    END IF;
    PERFORM sharek._write_sheet(run);
    all_cm := (SELECT greatest(1, trip_cm) FROM sharek._trip WHERE id = car.trip_id) + sum(round(100 * rider_trip_m))
              FROM sharek.booking WHERE run_id = run.id AND sharek._is_live_booking(state);
    UPDATE sharek.booking
    SET price = least(price, round(
        div(length_cm * price_per_km * 10::numeric ^ currency_digits * round(100 * rider_trip_m)::bigint,
            100000 * all_cm) / 10::numeric ^ currency_digits, currency_digits))
    FROM sharek._car AS revised
    WHERE revised.run_id = run.id AND booking.run_id = run.id AND sharek._is_live_booking(state);
END $$;

-- Note on shifts what they were given. One that is newly `unserved` is told so.
CREATE OR REPLACE FUNCTION sharek._set_shift_states(states json) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    WITH noted AS (
        UPDATE sharek._shift AS shift
        SET state = given.state, reason = given.reason, way = given.way, revision = DEFAULT
        FROM json_to_recordset(states) AS given (id text, state text, reason text, way text)
        CROSS JOIN LATERAL (SELECT state, reason, way FROM sharek._shift WHERE id = given.id OFFSET 0) AS old
        WHERE shift.id = given.id
          AND (old.state, old.reason, old.way) IS DISTINCT FROM (given.state, given.reason, given.way)
        RETURNING shift.*, old.state AS old_state
    )
    INSERT INTO sharek._event (kind, at, shift_id, rider_id, run_date, reason)
    SELECT 'unserved', sharek._now(), id, person_id, day, reason FROM noted
    WHERE state = 'unserved' AND old_state <> 'unserved' ORDER BY arrive_by, id;
END $$;

-- A trigger on a seating's bookings that are cancelled. A rider who does that has given up the way, and lost nothing.
CREATE OR REPLACE FUNCTION sharek._lose_seat() RETURNS trigger
LANGUAGE plpgsql AS $$
DECLARE
    car sharek._car := c FROM sharek._car AS c WHERE run_id = NEW.run_id;
BEGIN
    PERFORM sharek._revise_car(car);
    PERFORM sharek._set_shift_states(json_build_array(json_build_object(
        'id', id, 'state', 'unserved', 'reason', 'ride_cancelled',
        'way', CASE WHEN state = 'rides' THEN car.way END)))
    FROM sharek._shift WHERE id = NEW.shift_id AND NEW.cancelled_by <> 'rider';
    RETURN NULL;
END $$;

-- Complete the rides of `most` cars that nobody started and that recorded no stop, as their people were told them.
-- A quarter of an hour is left for a car that is behind to record one. Returns how many rides.
CREATE OR REPLACE FUNCTION sharek._presume_rides(most integer) RETURNS integer
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    ended_ms bigint := sharek._ms(sharek._now() - interval '15 minutes');
    dated    sharek._dated_run;
    run      sharek._run;
    rides    integer := 0;
BEGIN
    FOR dated IN
        SELECT * FROM sharek._dated_run
        WHERE parties > 0 AND is_closed AND busy_until_ms < ended_ms AND sharek._keeps_sheet(id)
          AND EXISTS (SELECT FROM sharek._car)
        LIMIT most
    LOOP
        CONTINUE WHEN NOT sharek._try_turn(dated.driver_id, dated.trip_id);
        CONTINUE WHEN NOT sharek._keeps_sheet(dated.id);  -- It may have recorded a stop during the wait.
        run := sharek._run_by_id(dated.id);
        DELETE FROM sharek._stop WHERE run_id = run.id AND kind = 'pickup';
        UPDATE sharek.booking SET state = 'picked_up', picked_up_at = told_at
        WHERE run_id = run.id AND sharek._is_live_booking(state) AND state = 'confirmed';
        DELETE FROM sharek._stop WHERE run_id = run.id;
        UPDATE sharek.booking
        SET state = 'completed', completed_at = greatest(picked_up_at, told_arrive_at), is_presumed = true
        WHERE run_id = run.id AND sharek._is_live_booking(state);
        PERFORM sharek._replan(run);
        rides := rides + run.parties;
    END LOOP;
    RETURN rides;
END $$;
