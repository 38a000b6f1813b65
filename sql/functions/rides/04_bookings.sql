-- Writing bookings. The caller has taken the driver's turn.

-- Store a booking, with its pickup and its drop-off after these places of the run's plan.
-- Returns NULL if the match already has a booking.
CREATE OR REPLACE FUNCTION sharek._book(
    of_match uuid, of_driver text, key text, pickup_after integer, drop_off_after integer,
    ready_ms bigint, wait_ms bigint, pickup_by_ms bigint, arrive_by_ms bigint, added_cm bigint
) RETURNS uuid LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net    sharek.network := sharek._network();
    asked  sharek.match_log := m FROM sharek.match_log AS m WHERE id = of_match;
    offer  sharek.offer_log := o FROM sharek.offer_log AS o WHERE match_id = of_match AND driver_id = of_driver;
    run    sharek._run := sharek._find_run(of_driver, offer.run_id, offer.trip_id, offer.run_date);
    booked uuid;
BEGIN
    INSERT INTO sharek.booking (match_id, driver_id, rider_id, idempotency_key, price, currency, wait, confirmed_at,
                                run_id, trip_id, run_date, is_shared, pickup_by, arrive_by, detour_m)
    VALUES (of_match, of_driver, asked.rider_id, key, offer.price, asked.currency, wait_ms * interval '1 millisecond', sharek._now(),
            run.id, run.trip_id, run.day, asked.max_delay IS NOT NULL, sharek._moment(pickup_by_ms), sharek._moment(arrive_by_ms), added_cm / 100.0)
    ON CONFLICT DO NOTHING RETURNING id INTO booked;
    IF booked IS NULL THEN
        RETURN NULL;
    ELSIF NOT run.is_live THEN
        INSERT INTO sharek._dated_run (id, trip_id, day, driver_id) VALUES (run.id, run.trip_id, run.day, run.driver_id) ON CONFLICT DO NOTHING;
    END IF;
    UPDATE sharek._stop SET place = place + (place > pickup_after)::integer + (place > drop_off_after)::integer WHERE run_id = run.id;
    INSERT INTO sharek._stop (run_id, booking_id, kind, place, seats, ready_ms, due_ms, location, edge_id, offset_cm, xy, marks)
    SELECT run.id, booked, stop.*, edge_id, offset_cm, xy, marks
    FROM (VALUES ('pickup', pickup_after + 1, asked.party_size, ready_ms, pickup_by_ms, asked.origin),
                 ('drop_off', drop_off_after + 2, -asked.party_size, NULL, arrive_by_ms, asked.destination)
    ) AS stop (kind, place, seats, from_ms, due_ms, location), sharek._snap_stop(net, ST_X(location), ST_Y(location));
    IF asked.max_delay IS NOT NULL THEN  -- A private ride has the car to itself, and leaves the next all that it found.
        run.detour_cm := run.detour_cm + added_cm;
    END IF;
    PERFORM sharek._replan(run);
    RETURN booked;
END $$;

-- Give a live booking its next state, and take the stops that it no longer needs off its run.
CREATE OR REPLACE FUNCTION sharek._advance(of_booking uuid, new_state text, reason text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    booked    sharek.booking;
    run       sharek._run;
    served    geometry;
    before_cm bigint;
    saved_cm  bigint;
BEGIN
    UPDATE sharek.booking SET state = new_state, cancel_reason = reason,
        picked_up_at = CASE WHEN new_state = 'picked_up' THEN sharek._now() ELSE picked_up_at END,
        completed_at = CASE WHEN new_state = 'completed' THEN sharek._now() END,
        cancelled_at = CASE WHEN new_state = 'cancelled' THEN sharek._now() END
    WHERE id = of_booking RETURNING * INTO booked;
    IF new_state <> 'cancelled' THEN
        served := location FROM sharek._stop WHERE booking_id = of_booking ORDER BY place LIMIT 1;
        UPDATE sharek._dated_run SET state = 'left', served_ms = sharek._ms(sharek._now()), served_at = served
        WHERE id = booked.run_id AND state <> 'started';
    END IF;
    run := sharek._find_run(booked.driver_id, booked.run_id, booked.trip_id, booked.run_date);
    before_cm := CASE WHEN new_state = 'cancelled' AND booked.is_shared AND run.id IS NOT NULL THEN sharek._length_cm(run) END;
    DELETE FROM sharek._stop WHERE booking_id = of_booking AND (kind = 'pickup' OR new_state <> 'picked_up');

    IF run.id IS NULL THEN  -- Its driver was unregistered, or its trip does not fit the network.
        UPDATE sharek._dated_run SET parties = parties - 1 WHERE id = booked.run_id AND state <> 'started' AND new_state <> 'picked_up';
        DELETE FROM sharek._dated_run WHERE id = booked.run_id AND parties = 0 AND state = 'waiting';
        RETURN;
    END IF;
    run := sharek._replan(run);
    IF before_cm IS NOT NULL THEN
        saved_cm := greatest(0, before_cm - sharek._length_cm(run));
        -- The way back to a pickup that the car has passed was nobody's detour, so those on board keep their parts.
        PERFORM sharek._settle_detour(run, run.detour_cm - saved_cm, greatest(booked.detour_m - saved_cm / 100.0,
            (SELECT 0 FROM sharek._stop WHERE run_id = run.id HAVING sum(seats) < 0)));
    END IF;
    IF run.is_live AND run.parties = 0 THEN  -- A driver who arrived while booked goes when the last booking ends.
        PERFORM sharek._remove_drivers(ARRAY[id]) FROM sharek.driver WHERE id = run.driver_id AND has_arrived;
    END IF;
END $$;

-- Cancel the bookings of some runs whose riders still wait. A rider on board keeps the booking.
CREATE OR REPLACE FUNCTION sharek._cancel_waiting(runs uuid[], reason text) RETURNS SETOF uuid
LANGUAGE plpgsql AS $$
DECLARE
    waiting uuid;
BEGIN
    FOR waiting IN SELECT booking_id FROM sharek._stop WHERE run_id = ANY (runs) AND kind = 'pickup' ORDER BY ready_ms, place LOOP
        PERFORM sharek._advance(waiting, 'cancelled', reason);
        RETURN NEXT waiting;
    END LOOP;
END $$;
