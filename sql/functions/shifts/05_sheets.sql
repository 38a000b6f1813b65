-- What becomes of a booked car outside a repair.

CREATE OR REPLACE FUNCTION sharek._tell_driver(car sharek._car, kind text, reason text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek._event (kind, at, shift_id, driver_id, trip_id, run_date, depart_at, arrive_at, reason)
    VALUES (kind, sharek._now(), car.shift_id, car.driver_id, car.trip_id, car.run_date, car.depart_at, car.arrive_at,
            reason);
END $$;

-- Store a car's stops as they now are. Its driver is told if they are others, it leaves at another time, or one is a
-- minute off.
CREATE OR REPLACE FUNCTION sharek._write_sheet(run sharek._run) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    sheet   jsonb := jsonb_agg(jsonb_build_object('kind', kind, 'booking_id', booking_id, 'at_ms', at_ms)
                               ORDER BY place) FROM sharek._timetable(run);
    is_news boolean := bool_or(was - 'at_ms' IS DISTINCT FROM now - 'at_ms'
                               OR abs((was -> 'at_ms')::bigint - (now -> 'at_ms')::bigint)
                                  >= CASE now ->> 'kind' WHEN 'start' THEN 1000 ELSE 60000 END)
                       FROM sharek._car, ROWS FROM (jsonb_array_elements(told), jsonb_array_elements(sheet))
                           AS stop (was, now)
                       WHERE run_id = run.id;
    car     sharek._car;
BEGIN
    UPDATE sharek._car
    SET stops = sheet, told = CASE WHEN is_news THEN sheet ELSE told END, length_cm = sharek._length_cm(run),
        depart_at = sharek._moment((sheet -> 0 -> 'at_ms')::bigint),
        arrive_at = sharek._moment((sheet -> -1 -> 'at_ms')::bigint),
        revision = revision + (stops IS NOT NULL AND stops <> sheet)::integer,
        revised_at = CASE WHEN stops = sheet THEN revised_at ELSE sharek._now() END
    WHERE run_id = run.id RETURNING * INTO car;
    PERFORM sharek._tell_driver(car, 'driving', NULL) WHERE is_news;
END $$;

-- A car's riders or roads have changed. Unless it has left, it gets a new sheet, and its fares fall if they may.
-- The share is that of sharek/shifts/fares.py.
CREATE OR REPLACE FUNCTION sharek._revise_car(car sharek._car) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    run    sharek._run := sharek._run_of_trip(car.trip_id, car.run_date);
    all_cm numeric;
BEGIN
    IF run.id IS NULL OR sharek._car_has_left(car.run_id, car.depart_at) THEN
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

-- A trigger on a seating's bookings that are cancelled. A rider who does that has given up the way, and lost nothing.
CREATE OR REPLACE FUNCTION sharek._lose_seat() RETURNS trigger
LANGUAGE plpgsql AS $$
DECLARE
    car sharek._car := c FROM sharek._car AS c WHERE run_id = NEW.run_id;
BEGIN
    IF car.stops IS NULL THEN  -- A repair is writing it, and sees to the rest.
        RETURN NULL;
    END IF;
    PERFORM sharek._revise_car(car);
    UPDATE sharek._shift
    SET given_up = given_up || ARRAY(SELECT car.way WHERE NEW.cancelled_by = 'rider'),
        refused_by = refused_by || ARRAY(SELECT car.shift_id WHERE NEW.cancelled_by = 'driver'), revision = DEFAULT
    WHERE id = NEW.shift_id;
    PERFORM sharek._set_shift_states(json_build_array(json_build_object(
        'id', id, 'state', 'unserved', 'way', CASE WHEN state = 'rides' OR is_stranded THEN car.way END,
        'reason', CASE WHEN is_stranded THEN 'stranded' ELSE 'ride_cancelled' END,
        'is_news', state = 'rides' OR is_stranded)))
    FROM sharek._shift CROSS JOIN LATERAL (
        SELECT car.way = 'out' AND NEW.cancel_reason IS DISTINCT FROM 'overdue' AND sharek._has_set_off(id)
    ) AS now (is_stranded)
    WHERE id = NEW.shift_id AND NEW.cancelled_by <> 'rider';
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
