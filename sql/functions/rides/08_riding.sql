-- A booking's steps after it is made. The caller has taken the driver's turn.

-- Note on a booking's run that its car is at that booking's next stop now. Returns whether that was believed:
-- of a run without reports it is only within its hours, so that a slip with another date's booking does no harm.
CREATE OR REPLACE FUNCTION sharek._serve(booked sharek.booking) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    now_ms bigint := sharek._ms(sharek._now());
    dated  sharek._dated_run := r FROM sharek._dated_run AS r WHERE id = booked.run_id;
    timing sharek._timing := sharek._timing(settings) FROM sharek.settings;
    served sharek._stop := s FROM sharek._stop AS s WHERE booking_id = booked.id ORDER BY place LIMIT 1;
    run    sharek._run := CASE WHEN timing.stop_ms > 0 THEN sharek._stored_run(dated) END;
    own_ms bigint;
BEGIN
    dated.leaves_ms := NULL;  -- It may have left at any time within its flex.
    IF dated.state = 'started' THEN
        UPDATE sharek._dated_run SET served_ms = now_ms WHERE id = dated.id;
        PERFORM sharek._revive(dated.id);
    ELSIF dated.state = 'left' OR NOT sharek._is_too_early(now_ms, dated.busy_from_ms)
          AND greatest(dated.busy_until_ms, (sharek._stored_run(dated)).latest_ms) >= sharek._forgotten_before_ms() THEN
        -- It may be recorded as the car comes or as it goes. So the car stays for what its plan leaves of the stop.
        own_ms := at_ms FROM sharek._timetable(run) WHERE place = served.place;
        UPDATE sharek._dated_run
        SET state = 'left', served_at = served.location, resume_by_ms = NULL,
            served_ms = greatest(now_ms, least(now_ms, own_ms) + sharek._hold_ms(timing, served.onward_ms)),
            leaves_ms = CASE state WHEN 'waiting' THEN least(leaves_ms, now_ms) ELSE leaves_ms END
        WHERE id = dated.id;
        PERFORM sharek._revive(dated.id) WHERE dated.state = 'waiting';
    ELSE
        RETURN false;
    END IF;
    RETURN true;
END $$;

-- Take the stops that a booking's next state no longer needs off its run, and fit the run to that. A step that
-- `is_slip` was not driven. Returns the run as it then is, and any change to its detour, for sharek._settle_detour.
CREATE OR REPLACE FUNCTION sharek._drop_stops(
    booked sharek.booking, new_state text, is_slip boolean, OUT run sharek._run, OUT used_cm bigint, OUT shared_m float8
) LANGUAGE plpgsql AS $$
DECLARE
    before_cm bigint;
    saved_cm  bigint;
    had       jsonb;
BEGIN
    run := sharek._run_by_id(booked.run_id);
    before_cm := CASE WHEN new_state = 'cancelled' AND booked.is_shared THEN sharek._length_cm(run) END;
    had := CASE WHEN new_state = 'cancelled' AND run.parties > 1 THEN sharek._times_of(run) END;
    DELETE FROM sharek._stop WHERE booking_id = booked.id AND (new_state <> 'picked_up' OR kind = 'pickup');
    -- Without reports, nobody knows how much of the way to those stops has been driven. So the other pickups stand.
    UPDATE sharek._stop AS stop SET ready_ms = greatest(ready_ms, least(old.at_ms, due_ms))
    FROM sharek._dated_run AS dated, jsonb_to_recordset(had) AS old (booking_id uuid, kind text, at_ms bigint)
    WHERE dated.id = run.id AND sharek._has_left(dated)
      AND (stop.booking_id, stop.kind) = (old.booking_id, old.kind) AND old.kind = 'pickup';
    run := sharek._replan(run);
    IF before_cm IS NOT NULL THEN
        saved_cm := greatest(0, before_cm - sharek._length_cm(run));
        used_cm := run.detour_cm - saved_cm;
        -- The way back to a pickup that the car has passed was nobody's detour, so those on board keep their parts.
        shared_m := greatest(booked.detour_m - saved_cm / 100.0,
                             (SELECT 0 FROM sharek._stop WHERE run_id = run.id HAVING sum(seats) < 0));
    ELSIF is_slip THEN
        used_cm := least(run.detour_cm, sharek._detour_ahead_cm(run));
        shared_m := 0;
    END IF;
    IF had IS NOT NULL AND sharek._keep_clear(run.id, had) THEN
        run := sharek._run_by_id(run.id);
    END IF;
END $$;

-- The departure to tell with a cancellation: as the others need it, or as the trip has it. NULL if it is on the road.
CREATE OR REPLACE FUNCTION sharek._departure_left(run sharek._run) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF run.is_live OR (SELECT state <> 'waiting' FROM sharek._dated_run WHERE id = run.id) THEN
        RETURN NULL;
    ELSIF run.parties = 0 THEN
        run := sharek._run_of_trip(run.trip_id, run.day);
    END IF;
    RETURN sharek._moment(min(at_ms)) FROM sharek._timetable(run);
END $$;

-- Give a booking its next state, with the times that then hold. Returns its run.
--
-- A step `by_whom` is a cancellation; or, by sharek, the end of a ride that nobody recorded. Unless it `is_alone`,
-- more of the run's bookings are about to be cancelled, so its departure is not known yet.
CREATE OR REPLACE FUNCTION sharek._set_state(
    of_booking uuid, new_state text, reason text, by_whom text, is_alone boolean
) RETURNS sharek._run LANGUAGE plpgsql AS $$
DECLARE
    booked  sharek.booking := b FROM sharek.booking AS b WHERE id = of_booking;
    is_slip boolean := false;
    run     sharek._run;
    dropped record;
    ahead   record;
BEGIN
    IF (booked.state, new_state) IN (('confirmed', 'picked_up'), ('picked_up', 'completed')) AND by_whom IS NULL THEN
        is_slip := NOT sharek._serve(booked);
    END IF;
    IF new_state = 'confirmed' THEN  -- A car that has left with others did not pick this rider up before its yes.
        UPDATE sharek._stop SET ready_ms = greatest(ready_ms, sharek._ms(sharek._now()))
        FROM sharek._dated_run AS dated
        WHERE booking_id = of_booking AND kind = 'pickup' AND dated.id = run_id AND sharek._has_left(dated);
        run := sharek._run_by_id(booked.run_id);
    ELSE
        dropped := sharek._drop_stops(booked, new_state, is_slip);
        run := dropped.run;
    END IF;
    SELECT * INTO ahead FROM sharek._estimates(run)
    WHERE sharek._is_live_booking(new_state) AND booking_id = of_booking;
    IF new_state = 'cancelled' THEN
        booked.told_depart_at := CASE WHEN is_alone THEN sharek._departure_left(run) END;
    END IF;
    UPDATE sharek.booking
    SET state = new_state, run_seats = coalesce(run.seats, run_seats),
        picked_up_at = CASE WHEN new_state = 'picked_up' THEN sharek._now() ELSE picked_up_at END,
        is_presumed = new_state = 'completed' AND by_whom IS NOT NULL,
        completed_at = CASE WHEN new_state = 'completed' THEN least(
            sharek._now(), CASE WHEN by_whom IS NOT NULL THEN greatest(picked_up_at, told_arrive_at) END) END,
        cancelled_at = CASE WHEN new_state = 'cancelled' THEN sharek._now() END,
        cancelled_by = CASE WHEN new_state = 'cancelled' THEN by_whom END,
        cancel_reason = CASE WHEN new_state = 'cancelled' THEN reason END,
        told_depart_at = coalesce(ahead.depart_at, booked.told_depart_at),
        told_at = coalesce(ahead.pickup_at, told_at), told_arrive_at = coalesce(ahead.arrive_at, told_arrive_at)
    WHERE id = of_booking;

    IF new_state = 'confirmed' THEN
        PERFORM sharek._store_plan(run);
    ELSIF dropped.used_cm IS NOT NULL THEN
        PERFORM sharek._settle_detour(run, dropped.used_cm, dropped.shared_m);
    END IF;
    IF new_state = 'cancelled' THEN  -- The driver has been told this departure, so later ones are measured from it.
        UPDATE sharek.booking SET told_depart_at = booked.told_depart_at
        WHERE run_id = run.id AND sharek._is_live_booking(state) AND told_depart_at <> booked.told_depart_at
          AND NOT sharek._has_moved(told_depart_at, booked.told_depart_at, '1 minute');
    END IF;
    RETURN run;
END $$;

-- One booking's step, and what follows for the other riders and the driver.
CREATE OR REPLACE FUNCTION sharek._step_booking(of_booking uuid, new_state text, reason text, by_whom text) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    run sharek._run := sharek._set_state(of_booking, new_state, reason, by_whom, is_alone => true);
BEGIN
    IF run.parties > 0 AND (new_state = 'cancelled' OR NOT run.is_live) THEN  -- A live car's stop changes no plan.
        PERFORM sharek._tell(run, has_changed => true);
    ELSIF run.parties = 0 AND run.is_live THEN  -- A driver who arrived while booked goes when the last booking ends.
        PERFORM sharek._leave_road(ARRAY[id], 'arrived') FROM sharek.driver WHERE id = run.driver_id AND has_arrived;
    END IF;
END $$;

-- End several bookings, and return them. Those who stay on their runs are not told of the times in between.
-- A rider who was picked up has had the ride, so that one is completed. The others are cancelled.
CREATE OR REPLACE FUNCTION sharek._cancel_bookings(ids uuid[], reason text, by_whom text) RETURNS SETOF uuid
LANGUAGE plpgsql AS $$
DECLARE
    booked record;
BEGIN
    FOR booked IN SELECT id, state FROM sharek.booking WHERE id = ANY (ids) ORDER BY ready_at, told_at LOOP
        IF booked.state = 'picked_up' THEN
            PERFORM sharek._set_state(booked.id, 'completed', NULL, 'sharek', is_alone => false);
        ELSE
            PERFORM sharek._set_state(booked.id, 'cancelled', reason, by_whom, is_alone => false);
        END IF;
        RETURN NEXT booked.id;
    END LOOP;
END $$;
