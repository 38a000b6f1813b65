-- Writing the cars of a seating, as trips and bookings. The caller has checked them, and has taken the turns.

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
    SELECT 0, false, 127, '{}'::date[], '{}'::date[], false, shift.seats, round(100 * shift.max_detour_m), shift.tags,
           shift.requires
    INTO trip.flex_ms, trip.is_weekly, trip.weekdays, trip.skip, trip.cancelled, trip.approval, trip.seats,
         trip.max_detour_cm, trip.tags, trip.requires;
    RETURN trip;
END $$;

-- Take some cars' stops away, and cancel the bookings that do not stay. Each car must then be booked again, unless it
-- has a `reason` to be cancelled.
CREATE OR REPLACE FUNCTION sharek._unbook_cars(cars json, bookings json) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    given record;
    car   sharek._car;
BEGIN
    FOR given IN SELECT * FROM json_to_recordset(cars) AS (run_id uuid, reason text) LOOP
        UPDATE sharek._car
        SET stops = NULL, is_cancelled = given.reason IS NOT NULL, revision = revision + 1, revised_at = sharek._now()
        WHERE run_id = given.run_id RETURNING * INTO car;
        DELETE FROM sharek._stop WHERE run_id = car.run_id;
        DELETE FROM sharek._dated_run WHERE id = car.run_id;
        IF car.is_cancelled THEN
            DELETE FROM sharek._trip WHERE id = car.trip_id;
            PERFORM sharek._tell_driver(car, 'not_driving', given.reason);
        END IF;
    END LOOP;
    FOR given IN SELECT * FROM json_to_recordset(bookings) AS (id uuid, reason text) LOOP
        UPDATE sharek.booking
        SET state = 'cancelled', cancelled_at = sharek._now(), cancel_reason = given.reason, told_depart_at = NULL,
            cancelled_by = CASE given.reason WHEN 'shift_cancelled' THEN 'rider' ELSE 'sharek' END
        WHERE id = given.id;
    END LOOP;
END $$;

-- Store a new booking, or the new terms and times of one that stays. Its rider is told of any time that has moved.
CREATE OR REPLACE FUNCTION sharek._put_seat(seat sharek.booking) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF sharek._insert(ARRAY[seat]) THEN
        RETURN;
    END IF;
    UPDATE sharek.booking
    SET (run_seats, price, rider_trip_m, detour_m, max_wait, max_delay, tags, requires, deadline, wait, ready_at,
         pickup_by, arrive_by, told_depart_at, driver_location, driver_destination, via)
        = (seat.run_seats, seat.price, seat.rider_trip_m, seat.detour_m, seat.max_wait, seat.max_delay, seat.tags,
           seat.requires, seat.deadline, seat.wait, seat.ready_at, seat.pickup_by, seat.arrive_by, seat.told_depart_at,
           seat.driver_location, seat.driver_destination, seat.via)
    WHERE id = seat.id;
    UPDATE sharek.booking SET told_at = seat.told_at, told_arrive_at = seat.told_arrive_at
    WHERE id = seat.id AND (sharek._has_moved(told_at, seat.told_at, '1 second')
                            OR sharek._has_moved(told_arrive_at, seat.told_arrive_at, '1 second'));
END $$;

-- Store a car's row for its new trip and run: a new one, or that of the run `old_run`.
CREATE OR REPLACE FUNCTION sharek._put_car(shift sharek._shift, trip sharek._trip, run sharek._run, going text,
                                           old_run uuid) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF old_run <> run.id THEN
        UPDATE sharek._car SET run_id = run.id, run_date = run.day WHERE run_id = old_run;
        UPDATE sharek.booking SET run_id = run.id, run_date = run.day WHERE trip_id = trip.id AND run_id = old_run;
    END IF;
    INSERT INTO sharek._car (run_id, run_date, way, trip_id, driver_id, origin, destination, shift_id, day, arrive_by,
                             time_zone, price_per_km, currency, currency_digits)
    SELECT run.id, run.day, going, trip.id, trip.driver_id, trip.origin, trip.destination, shift.id, shift.day,
           shift.arrive_by, shift.time_zone, price_per_km, currency, currency_digits
    FROM sharek.settings
    ON CONFLICT (run_id) DO UPDATE
    SET origin = trip.origin, destination = trip.destination, day = shift.day, arrive_by = shift.arrive_by,
        time_zone = shift.time_zone;
END $$;

-- Each car has its riders' bookings, in the order of their stops at home.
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
        SELECT * FROM json_to_recordset(cars)
            AS (shift_id text, way text, depart_at timestamptz, old_run uuid, bookings json)
    LOOP
        SELECT * INTO shift FROM sharek._shift WHERE id = car.shift_id;
        trip := (sharek._place_trip(sharek._trip_of_car(shift, car.way, car.depart_at), net, settings)).trip;
        PERFORM sharek._store_trip(trip);
        UPDATE sharek._trip SET is_demo = true WHERE id = trip.id AND shift.is_demo;
        run := sharek._run_of_trip(trip.id, lower(trip.dates));
        PERFORM sharek._put_car(shift, trip, run, car.way, car.old_run);
        FOR booked IN SELECT * FROM json_populate_recordset(NULL::sharek.booking, car.bookings) LOOP
            SELECT run.id, run.trip_id, run.day, run.seats, sharek._now()
            INTO booked.run_id, booked.trip_id, booked.run_date, booked.run_seats, booked.confirmed_at;
            run.parties := run.parties + 1;
            run.detour_cm := run.detour_cm + round(100 * booked.detour_m);
            PERFORM sharek._put_seat(booked);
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

-- Note on shifts what they were given, which makes other seatings of them stale. One for whom it `is_news` that it is
-- unserved is told so.
CREATE OR REPLACE FUNCTION sharek._set_shift_states(states json) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    WITH noted AS (
        UPDATE sharek._shift AS shift
        SET state = given.state, reason = given.reason, way = given.way, revision = DEFAULT
        FROM json_to_recordset(states) AS given (id text, state text, reason text, way text, is_news boolean)
        WHERE shift.id = given.id
        RETURNING shift.*, is_news
    )
    INSERT INTO sharek._event (kind, at, shift_id, rider_id, run_date, reason)
    SELECT 'unserved', sharek._now(), id, person_id, day, reason FROM noted WHERE is_news ORDER BY arrive_by, id;
END $$;
