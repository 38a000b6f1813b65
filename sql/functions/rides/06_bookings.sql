-- Writing bookings. The caller has taken the driver's turn.

-- Something has happened on a run, so it is not forgotten. `_replan` then gives it a new planned end.
CREATE OR REPLACE FUNCTION sharek._revive(of_run uuid) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._dated_run SET busy_until_ms = sharek._ms(sharek._now())
    WHERE id = of_run AND busy_until_ms < sharek._forgotten_before_ms();
END $$;

-- Store a booking, with its pickup and its drop-off after these places of the run's plan.
-- Returns NULL if the match already has a booking.
CREATE OR REPLACE FUNCTION sharek._book(
    of_match uuid, of_driver text, key text, pickup_after integer, drop_off_after integer,
    ready_ms bigint, wait_ms bigint, pickup_by_ms bigint, arrive_by_ms bigint, added_cm bigint
) RETURNS uuid LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    asked    sharek.match_log := m FROM sharek.match_log AS m WHERE id = of_match;
    offer    sharek.offer_log := o FROM sharek.offer_log AS o WHERE match_id = of_match AND driver_id = of_driver;
    run      sharek._run := sharek._find_run(of_driver, offer.run_id, offer.trip_id, offer.run_date);
    must_ask boolean := CASE WHEN run.is_live THEN (SELECT approval FROM sharek.driver WHERE id = of_driver)
                             ELSE (SELECT approval FROM sharek._trip WHERE id = run.trip_id) END;
    booked   uuid;
BEGIN
    WITH booking AS (
        INSERT INTO sharek.booking (
            match_id, driver_id, rider_id, idempotency_key, state, price, currency, wait, confirmed_at,
            run_id, trip_id, run_date, run_seats, is_shared, detour_m, ready_at, told_at, pickup_by, arrive_by
        ) VALUES (
            of_match, of_driver, asked.rider_id, key, CASE WHEN must_ask THEN 'requested' ELSE 'confirmed' END,
            offer.price, asked.currency, wait_ms * interval '1 millisecond', sharek._now(),
            run.id, run.trip_id, run.day, run.seats, asked.max_delay IS NOT NULL, added_cm / 100.0,
            sharek._moment(ready_ms), sharek._moment(ready_ms + wait_ms),
            sharek._moment(pickup_by_ms), sharek._moment(arrive_by_ms)
        ) ON CONFLICT DO NOTHING RETURNING id
    ), later AS (
        UPDATE sharek._stop SET place = place + 1 + (place > drop_off_after)::integer
        FROM booking WHERE run_id = run.id AND place > pickup_after
    ), own AS (
        INSERT INTO sharek._stop (
            run_id, booking_id, kind, place, seats, ready_ms, due_ms, location, edge_id, offset_cm, xy, marks)
        SELECT run.id, booking.id, stop.*, edge_id, offset_cm, xy, marks
        FROM booking
        CROSS JOIN (VALUES ('pickup', pickup_after + 1, asked.party_size, ready_ms, pickup_by_ms, asked.origin),
                           ('drop_off', drop_off_after + 2, -asked.party_size, NULL, arrive_by_ms, asked.destination)
        ) AS stop (kind, place, seats, from_ms, due_ms, location)
        CROSS JOIN sharek._snap_stop(net, ST_X(location), ST_Y(location))
    )
    SELECT id INTO booked FROM booking;
    IF booked IS NULL THEN
        RETURN NULL;
    END IF;
    INSERT INTO sharek._dated_run (id, trip_id, day, driver_id, state)
    VALUES (run.id, run.trip_id, run.day, run.driver_id, CASE WHEN run.is_live THEN 'started' ELSE 'waiting' END)
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM sharek._revive(run.id);
    END IF;
    IF asked.max_delay IS NOT NULL THEN  -- A private ride has the car to itself, and leaves the next all that it found.
        run.detour_cm := run.detour_cm + added_cm;
    END IF;
    run := sharek._replan(run);
    PERFORM sharek._tell(run, has_changed => true) WHERE run.parties > 1;
    RETURN booked;
END $$;

-- Note on a booking's run that its car is at that booking's next stop now. Returns whether that was believed:
-- of a run without reports it is only within its hours, so that a slip with another date's booking does no harm.
CREATE OR REPLACE FUNCTION sharek._serve(booked sharek.booking) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    now_ms bigint := sharek._ms(sharek._now());
    dated  sharek._dated_run := r FROM sharek._dated_run AS r WHERE id = booked.run_id;
BEGIN
    IF dated.state = 'started' THEN
        UPDATE sharek._dated_run SET served_ms = now_ms WHERE id = dated.id;
        PERFORM sharek._revive(dated.id);
    ELSIF dated.state = 'left' OR dated.busy_until_ms >= sharek._forgotten_before_ms()
                                  AND NOT sharek._is_too_early(now_ms, dated.busy_from_ms) THEN
        UPDATE sharek._dated_run
        SET state = 'left', served_ms = now_ms, resume_by_ms = NULL,
            served_at = (SELECT location FROM sharek._stop WHERE booking_id = booked.id ORDER BY place LIMIT 1)
        WHERE id = dated.id;
    ELSE
        RETURN false;
    END IF;
    RETURN true;
END $$;

-- Give a booking its next state, and take the stops that it no longer needs off its run. Returns the run as it then is.
CREATE OR REPLACE FUNCTION sharek._set_state(of_booking uuid, new_state text, reason text) RETURNS sharek._run
LANGUAGE plpgsql AS $$
DECLARE
    booked    sharek.booking := b FROM sharek.booking AS b WHERE id = of_booking;
    is_slip   boolean := false;
    run       sharek._run;
    before_cm bigint;
    saved_cm  bigint;
BEGIN
    IF (booked.state, new_state) IN (('confirmed', 'picked_up'), ('picked_up', 'completed')) THEN
        is_slip := NOT sharek._serve(booked);
    END IF;
    run := sharek._run_by_id(booked.run_id);
    before_cm := CASE WHEN new_state = 'cancelled' AND booked.is_shared THEN sharek._length_cm(run) END;
    WITH passed AS (
        DELETE FROM sharek._stop
        WHERE booking_id = of_booking AND (NOT sharek._is_live_booking(new_state) OR new_state = 'picked_up' AND kind = 'pickup')
    )
    UPDATE sharek.booking
    SET state = new_state, cancel_reason = reason, run_seats = coalesce(run.seats, run_seats),
        picked_up_at = CASE WHEN new_state = 'picked_up' THEN sharek._now() ELSE picked_up_at END,
        completed_at = CASE WHEN new_state = 'completed' THEN sharek._now() END,
        cancelled_at = CASE WHEN new_state = 'cancelled' THEN sharek._now() END
    WHERE id = of_booking;
    IF new_state = 'confirmed' THEN
        RETURN run;
    END IF;

    run := sharek._replan(run);
    IF before_cm IS NOT NULL THEN
        saved_cm := greatest(0, before_cm - sharek._length_cm(run));
        -- The way back to a pickup that the car has passed was nobody's detour, so those on board keep their parts.
        PERFORM sharek._settle_detour(run, run.detour_cm - saved_cm, greatest(booked.detour_m - saved_cm / 100.0,
            (SELECT 0 FROM sharek._stop WHERE run_id = run.id HAVING sum(seats) < 0)));
    ELSIF is_slip THEN  -- Nothing was driven.
        PERFORM sharek._settle_detour(run, least(run.detour_cm, sharek._detour_ahead_cm(run)), 0);
    END IF;
    RETURN run;
END $$;

-- One booking's step, and what follows for the other riders and the driver.
CREATE OR REPLACE FUNCTION sharek._step_booking(of_booking uuid, new_state text, reason text) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    run sharek._run := sharek._set_state(of_booking, new_state, reason);
BEGIN
    IF run.parties > 0 AND new_state = 'cancelled' THEN
        PERFORM sharek._tell(run, has_changed => true);
    ELSIF run.parties = 0 AND run.is_live THEN  -- A driver who arrived while booked goes when the last booking ends.
        PERFORM sharek._leave_road(ARRAY[id], 'arrived') FROM sharek.driver WHERE id = run.driver_id AND has_arrived;
    END IF;
END $$;

-- Cancel several bookings, and return them. Those who stay on their runs are not told of the times in between.
CREATE OR REPLACE FUNCTION sharek._cancel_bookings(ids uuid[], reason text) RETURNS SETOF uuid
LANGUAGE plpgsql AS $$
DECLARE
    cancelled uuid;
BEGIN
    FOR cancelled IN SELECT id FROM sharek.booking WHERE id = ANY (ids) ORDER BY ready_at, told_at LOOP
        PERFORM sharek._set_state(cancelled, 'cancelled', reason);
        RETURN NEXT cancelled;
    END LOOP;
END $$;

-- When a requested booking lapses.
CREATE OR REPLACE FUNCTION sharek._answer_by(booked sharek.booking, answer_within interval) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN (booked).state = 'requested' THEN
        least(sharek._moment(sharek._ms((booked).confirmed_at) + (extract(epoch FROM answer_within) * 1000)::bigint),
              (booked).pickup_by) END
$$;

-- For the setting one_ride_at_a_time: whether a person then has another ride, or drives a run that is booked.
CREATE OR REPLACE FUNCTION sharek._is_engaged(person text, after_ms bigint, before_ms bigint) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    now_ms bigint := sharek._ms(sharek._now());
BEGIN
    RETURN EXISTS (
        SELECT FROM sharek._busy(person, NULL, after_ms, before_ms) WHERE from_ms < before_ms AND after_ms < until_ms
    ) OR EXISTS (
        SELECT FROM sharek.booking
        JOIN sharek._dated_run AS run ON run.id = run_id
        JOIN sharek._timetable(sharek._stored_run(run)) AS stop ON booking_id = booking.id
        WHERE rider_id = person AND sharek._is_live_booking(booking.state)
          AND least(ready_at, picked_up_at) < sharek._moment(before_ms)
          AND busy_until_ms >= sharek._forgotten_before_ms() AND simulation IS NOT DISTINCT FROM sharek._simulation()
        GROUP BY booking.id
        HAVING coalesce(min(at_ms) FILTER (WHERE kind = 'pickup'), now_ms) < before_ms
           AND after_ms < greatest(max(at_ms), now_ms + 1));
END $$;

-- A booking that must see all of its rider's others takes the rider's turn as well as the driver's. Two who book each
-- other's cars at once would deadlock, so first both are locked in one order.
CREATE OR REPLACE FUNCTION sharek._wait_turn_to_book(of_match uuid, of_driver text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    rider text := rider_id FROM sharek.match_log, sharek.settings WHERE id = of_match AND one_ride_at_a_time;
BEGIN
    IF rider IS NOT NULL THEN
        PERFORM pg_advisory_xact_lock(hashtext('sharek.person'), least(hashtext(rider), hashtext(of_driver)));
        PERFORM pg_advisory_xact_lock(hashtext('sharek.person'), greatest(hashtext(rider), hashtext(of_driver)));
    END IF;
    PERFORM sharek._wait_turn(driver_id, trip_id)
    FROM sharek.offer_log WHERE match_id = of_match AND driver_id = of_driver;
    PERFORM sharek._hold(rider) WHERE rider IS NOT NULL;
END $$;
