-- A booking's steps after it is made. The caller has taken the driver's turn.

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
    ELSIF dated.state = 'left' OR NOT sharek._is_too_early(now_ms, dated.busy_from_ms)
          AND greatest(dated.busy_until_ms, (sharek._stored_run(dated)).latest_ms) >= sharek._forgotten_before_ms() THEN
        UPDATE sharek._dated_run
        SET state = 'left', served_ms = now_ms, resume_by_ms = NULL,
            served_at = (SELECT location FROM sharek._stop WHERE booking_id = booked.id ORDER BY place LIMIT 1)
        WHERE id = dated.id;
        PERFORM sharek._revive(dated.id) WHERE dated.state = 'waiting';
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
    had       jsonb;
BEGIN
    IF (booked.state, new_state) IN (('confirmed', 'picked_up'), ('picked_up', 'completed')) THEN
        is_slip := NOT sharek._serve(booked);
    END IF;
    run := sharek._run_by_id(booked.run_id);
    before_cm := CASE WHEN new_state = 'cancelled' AND booked.is_shared THEN sharek._length_cm(run) END;
    had := CASE WHEN new_state = 'cancelled' AND run.parties > 1 THEN sharek._times_of(run) END;
    WITH passed AS (
        DELETE FROM sharek._stop
        WHERE booking_id = of_booking
          AND (NOT sharek._is_live_booking(new_state) OR new_state = 'picked_up' AND kind = 'pickup')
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
    IF had IS NOT NULL AND sharek._keep_clear(run.id, had) THEN
        run := sharek._run_by_id(run.id);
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
