-- Runs that take to the road with a driver's reports, and that leave it.

-- Whether a started run goes back to waiting if its driver goes now: through silence, or else in any other way.
-- That needs nobody to have been picked up, and a trip that can still take its riders on that date. A rider who booked
-- it for before its departure cannot wait with it, and keeps it on the road until the driver would be cleared away.
CREATE OR REPLACE FUNCTION sharek._may_wait_again(live sharek.driver, is_silent boolean) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN live.trip_id IS NOT NULL AND EXISTS (
        SELECT FROM sharek._dated_run AS run
        JOIN sharek._trip AS trip ON (trip.id, trip.driver_id) = (run.trip_id, run.driver_id)
        CROSS JOIN sharek.settings
        CROSS JOIN sharek._departure_ms(day, depart_time, time_zone) AS departure_ms
        WHERE run.id = live.run_id AND served_ms IS NULL
          AND CASE WHEN is_silent THEN sharek._ms(live.seen_at + silent_after) < departure_ms + flex_ms
                   ELSE sharek._ms(sharek._now()) < departure_ms + flex_ms
                        AND sharek._is_too_early(started_ms, departure_ms) END
          AND (is_silent AND live.seen_at + silent_after + clear_after < sharek._now() OR NOT EXISTS (
                  SELECT FROM sharek._stop WHERE run_id = run.id AND kind = 'pickup' AND due_ms < departure_ms))
          AND sharek._is_offered(problem, time_zone) AND sharek._runs_on(day, dates, weekdays, skip)
          AND seats >= (SELECT max(on_board) FROM sharek._timetable(sharek._stored_run(run))));
END $$;

-- Send a started run back to waiting, with its bookings. Those that were made for a pickup before its departure cannot
-- go with it: they are cancelled, and returned.
CREATE OR REPLACE FUNCTION sharek._wait_again(live sharek.driver, is_silent boolean) RETURNS SETOF uuid
LANGUAGE plpgsql AS $$
DECLARE
    before sharek._before;
    run    sharek._run;
    had    jsonb;
BEGIN
    PERFORM sharek._wait_turn(live.id, live.trip_id);
    had := sharek._times_of(sharek._run_by_id(live.run_id));
    UPDATE sharek._dated_run
    SET state = 'waiting', started_ms = NULL, busy_until_ms = NULL,
        resume_by_ms = (SELECT sharek._ms(live.seen_at + silent_after + clear_after)
                        FROM sharek.settings WHERE is_silent)
    WHERE id = live.run_id;
    -- Its detour is measured anew, as if it had had all that its riders' parts add up to still ahead.
    before.run := sharek._run_by_id(live.run_id);
    before.ahead_cm := coalesce(round(100 * sum(detour_m)), 0)
                       FROM sharek.booking WHERE run_id = live.run_id AND sharek._is_live_booking(state);
    run := (sharek._reroute(before.run, before, false)).run;
    RETURN QUERY SELECT * FROM sharek._cancel_bookings(ARRAY(
        SELECT booking_id FROM sharek._stop
        WHERE run_id = run.id AND kind = 'pickup' AND due_ms < least(run.earliest_ms, run.latest_ms)
    ), 'driver_silent', 'sharek');
    PERFORM sharek._keep_clear(run.id, had);
    PERFORM sharek._tell(sharek._run_by_id(run.id), has_changed => true);
END $$;

-- Unregister drivers, but remember when each last reported. Their runs wait again, or else a trigger ends them.
-- `why` is arrived, unregistered, or the reason for cancelling the riders who still wait. Returns what it cancels.
CREATE OR REPLACE FUNCTION sharek._leave_road(ids text[], why text) RETURNS SETOF uuid
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    live    sharek.driver;
    dropped uuid[];
BEGIN
    FOR live IN
        SELECT * FROM sharek.driver WHERE id = ANY (ids) AND (parties > 0 OR trip_id IS NOT NULL) ORDER BY id
    LOOP
        IF sharek._may_wait_again(live, why = 'driver_silent') THEN
            RETURN QUERY SELECT * FROM sharek._wait_again(live, why = 'driver_silent');
        ELSIF why NOT IN ('arrived', 'unregistered') THEN
            dropped := dropped || ARRAY(
                SELECT booking_id FROM sharek._stop WHERE run_id = live.run_id AND kind = 'pickup');
        END IF;
    END LOOP;
    WITH gone AS (DELETE FROM sharek.driver WHERE id = ANY (ids) RETURNING id, reported_at)
    INSERT INTO sharek._driver_memo (digest, touched_at, reported_at)
    SELECT sharek._digest(id), sharek._now(), reported_at FROM gone WHERE reported_at IS NOT NULL ORDER BY id
    ON CONFLICT (digest) DO UPDATE SET touched_at = excluded.touched_at, reported_at = excluded.reported_at;
    RETURN QUERY SELECT * FROM sharek._cancel_bookings(dropped, why, 'sharek');
END $$;

-- A booking that keeps a driver on the road: of its live run, or of one that it was taken off with a rider on board.
CREATE OR REPLACE FUNCTION sharek._keeping_booking(of_driver text) RETURNS uuid
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    RETURN booking_id
    FROM sharek._dated_run AS run JOIN sharek._stop ON run_id = run.id
    WHERE driver_id = of_driver AND parties > 0 AND (state = 'started' OR trip_id IS NULL)
      AND busy_until_ms >= sharek._forgotten_before_ms()
      AND NOT EXISTS (SELECT FROM sharek.driver AS live WHERE live.id = of_driver AND live.run_id = run.id
                                                          AND sharek._may_wait_again(live, false))
    LIMIT 1;
END $$;

-- Make a run its driver's live run, with its bookings. Starting it again changes nothing.
-- The caller has taken the turn.
CREATE OR REPLACE FUNCTION sharek._start(run sharek._run) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    other    uuid := sharek._keeping_booking(run.driver_id);
    had      jsonb := CASE WHEN run.parties > 0 THEN sharek._times_of(run) END;
    live     sharek.driver;
BEGIN
    IF run.is_live THEN
        RETURN;
    ELSIF other IS NOT NULL THEN
        RAISE 'The driver is still on a run with the live booking %. Complete or cancel it first.', other
            USING ERRCODE = 'SK005';
    END IF;
    PERFORM sharek._wait_again(driver, false)
    FROM sharek.driver WHERE id = run.driver_id AND sharek._may_wait_again(driver, false);

    settings.max_snap_m := 'Infinity';  -- The trip was accepted under the limit of its day.
    live := sharek._new_driver(run.driver_id, sharek._geometry(run.lon, run.lat),
                               sharek._geometry(run.goal_lon, run.goal_lat), run.seats, run.max_detour_cm);
    live := (sharek._place(live, net, settings, 'origin')).car;
    SELECT run.id, run.trip_id, run.day, run.due_ms, run.detour_cm, approval, tags, requires
    INTO live.run_id, live.trip_id, live.run_date, live.due_ms, live.detour_cm, live.approval, live.tags, live.requires
    FROM sharek._trip WHERE id = run.trip_id;
    PERFORM sharek._store_driver(live);
    INSERT INTO sharek._dated_run (id, trip_id, day, driver_id, state, started_ms, busy_from_ms)
    VALUES (run.id, run.trip_id, run.day, run.driver_id, 'started', sharek._ms(sharek._now()),
            least(run.earliest_ms, run.latest_ms))
    ON CONFLICT (id) DO UPDATE
    SET state = 'started', started_ms = excluded.started_ms, served_at = NULL, resume_by_ms = NULL, leaves_ms = NULL;
    PERFORM sharek._revive(run.id);
    PERFORM sharek._replan(sharek._run_of_driver(run.driver_id)), sharek._index_trip(run.trip_id, net);
    PERFORM sharek._keep_clear(run.id, had);
    PERFORM sharek._tell(sharek._run_of_driver(run.driver_id), has_changed => true) WHERE run.parties > 0;
END $$;

-- A silent driver's run went back to waiting before the driver would otherwise have been unregistered. Until then,
-- a report starts it again. Returns the driver, or NULL.
CREATE OR REPLACE FUNCTION sharek._resume(of_driver text) RETURNS sharek.driver
LANGUAGE plpgsql AS $$
DECLARE
    paused record;
BEGIN
    SELECT id, trip_id, day INTO paused FROM sharek._dated_run
    WHERE driver_id = of_driver AND resume_by_ms >= sharek._ms(sharek._now()) ORDER BY resume_by_ms DESC LIMIT 1;
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    PERFORM sharek._wait_turn(of_driver, paused.trip_id);
    PERFORM sharek._start(run) FROM sharek._run_of_trip(paused.trip_id, paused.day) AS run
    WHERE run.driver_id = of_driver AND sharek._keeping_booking(of_driver) IS NULL
      AND NOT EXISTS (SELECT FROM sharek.driver WHERE id = of_driver);
    RETURN driver FROM sharek.driver WHERE id = of_driver;
END $$;
