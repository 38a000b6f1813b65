-- Clearing away what has gone stale, and finding who is late. What is busy now is left for the next time.

CREATE OR REPLACE FUNCTION sharek._try_turn(of_driver text, of_trip text) RETURNS boolean
LANGUAGE plpgsql SET lock_timeout = '20ms' AS $$
BEGIN
    PERFORM sharek._wait_turn(of_driver, of_trip);
    PERFORM sharek._lock_people(ARRAY[of_driver], NULL);
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END $$;

-- Unregister the drivers who have long been silent, but not one with a rider on board; and, as soon as they are silent,
-- those whose runs can wait again.
CREATE OR REPLACE FUNCTION sharek._dismiss_silent() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    silent   text[] := ARRAY(
        SELECT id FROM (
            SELECT id, trip_id FROM sharek.driver AS live
            WHERE seen_at < sharek._now() - settings.silent_after
              AND (trip_id IS NOT NULL AND sharek._may_wait_again(live, true)
                   OR seen_at < sharek._now() - settings.silent_after - settings.clear_after
                      AND NOT EXISTS (SELECT FROM sharek.booking WHERE run_id = live.run_id AND state = 'picked_up'))
            OFFSET 0 FOR UPDATE SKIP LOCKED  -- so that only these take their turns
        ) AS locked
        WHERE trip_id IS NULL OR sharek._try_turn(id, trip_id));
BEGIN
    PERFORM FROM sharek._leave_road(silent, 'driver_silent');
    RETURN silent;
END $$;

-- Cancel those of some bookings that are still in the states that they were found in. Returns how many.
CREATE OR REPLACE FUNCTION sharek._cancel_stale(stale sharek.booking[], reason text) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
    booked    sharek.booking;
    cancelled integer := 0;
BEGIN
    FOREACH booked IN ARRAY stale LOOP
        CONTINUE WHEN NOT sharek._try_turn(booked.driver_id, booked.trip_id);
        PERFORM sharek._step_booking(id, 'cancelled', reason)
        FROM sharek.booking WHERE id = booked.id AND state = booked.state;
        cancelled := cancelled + FOUND::integer;
    END LOOP;
    RETURN cancelled;
END $$;

-- Only time and a car's own reports make riders late without anybody being told. Returns how many have become so.
-- It works out the timetable of each booked run whose time has come, or of `most_runs` of them at random.
CREATE OR REPLACE FUNCTION sharek._find_late(most_runs integer) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
    behind record;
    late   integer := 0;
BEGIN
    FOR behind IN
        SELECT (run).id, (run).driver_id, (run).trip_id
        FROM (
            SELECT run FROM sharek._dated_run AS run
            WHERE parties > 0 AND simulation IS NULL
                AND (state <> 'waiting' OR busy_from_ms < sharek._ms(sharek._now()))
            ORDER BY random() LIMIT most_runs
        ) AS chosen
        WHERE EXISTS (SELECT FROM sharek._estimates(sharek._stored_run(run))
                      WHERE passed IS NOT NULL AND (SELECT late_for IS NULL FROM sharek.booking WHERE id = booking_id))
    LOOP
        CONTINUE WHEN NOT sharek._try_turn(behind.driver_id, behind.trip_id);
        late := late + count(*) FROM sharek._tell(sharek._run_by_id(behind.id), has_changed => false);
    END LOOP;
    RETURN late;
END $$;

-- Whether a trip's run on a date could last have started before a moment.
CREATE OR REPLACE FUNCTION sharek._is_past(trip sharek._trip, day date, moment timestamptz) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT day <= moment::date + 2
       AND sharek._departure_ms(day, (trip).depart_time, (trip).time_zone) + (trip).flex_ms < sharek._ms(moment)
$$;

-- Delete the rows of past runs that have no live booking and no driver. Their trips remember that they have ended.
CREATE OR REPLACE FUNCTION sharek._clear_runs(long_ago timestamptz) RETURNS integer
LANGUAGE sql AS $$
    WITH cleared AS (
        DELETE FROM sharek._dated_run WHERE id IN (
            SELECT run.id FROM sharek._dated_run AS run JOIN sharek._trip AS trip ON trip.id = trip_id
            WHERE parties = 0 AND state <> 'started' AND sharek._is_past(trip, day, long_ago)
            FOR NO KEY UPDATE SKIP LOCKED)
        RETURNING trip_id, day, state
    ), noted AS (
        UPDATE sharek._trip SET ended_through = greatest(ended_through, last_day)
        FROM (SELECT trip_id, max(day) FROM cleared WHERE state <> 'waiting' GROUP BY 1) AS ended (trip_id, last_day)
        WHERE id = trip_id
    )
    SELECT count(*)::integer FROM cleared
$$;

CREATE OR REPLACE FUNCTION sharek.upkeep(
    most_runs integer DEFAULT NULL,
    OUT silent_drivers integer, OUT overdue_bookings integer, OUT past_runs integer, OUT past_trips integer,
    OUT unanswered_bookings integer, OUT late_bookings integer, OUT past_requests integer
) LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    long_ago timestamptz := sharek._now() - settings.clear_after;
    overdue  timestamptz := sharek._now() - settings.overdue_after;
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    PERFORM sharek._number_events(may_wait => false);
    unanswered_bookings := sharek._cancel_stale(ARRAY(
        SELECT booking FROM sharek.booking
        WHERE state = 'requested' AND sharek._answer_by(booking, settings.answer_within) <= sharek._now()
    ), 'unanswered');
    overdue_bookings := sharek._cancel_stale(ARRAY(
        SELECT booking FROM sharek.booking
        WHERE sharek._is_live_booking(state)
          AND CASE WHEN trip_id IS NULL THEN confirmed_at ELSE ready_at END < overdue  -- for the index
          AND confirmed_at < overdue AND ready_at + CASE WHEN is_by_deadline THEN '0' ELSE wait END < overdue
    ), 'overdue');
    silent_drivers := cardinality(sharek._dismiss_silent());
    late_bookings := sharek._find_late(most_runs);
    past_runs := sharek._clear_runs(long_ago);
    DELETE FROM sharek._trip WHERE id IN (
        SELECT id FROM sharek._trip AS trip
        WHERE upper(dates) <= long_ago::date + 3 AND sharek._is_past(trip, upper(dates) - 1, long_ago)
          AND NOT EXISTS (SELECT FROM sharek._dated_run WHERE trip_id = trip.id)
        FOR UPDATE SKIP LOCKED);
    GET DIAGNOSTICS past_trips = ROW_COUNT;
    past_requests := sharek._clear_requests(long_ago);
    PERFORM sharek._forget_changes();
    DELETE FROM sharek._driver_memo WHERE digest IN (
        SELECT digest FROM sharek._driver_memo
        WHERE touched_at < sharek._now() - interval '7 days' FOR UPDATE SKIP LOCKED);
END $$;
COMMENT ON FUNCTION sharek.upkeep IS
    'Cancels unanswered and overdue bookings, finds late ones, and clears away silent drivers and what is past. '
    'Returns how many of each. With most_runs, it looks for late ones on only so many runs, picked at random. '
    'It neither extends series nor writes alerts: that takes `sharek maintain`.';

CREATE OR REPLACE FUNCTION sharek.maintain(
    OUT silent_drivers integer, OUT overdue_bookings integer, OUT past_runs integer, OUT past_trips integer
) LANGUAGE sql AS $$
    SELECT silent_drivers, overdue_bookings, past_runs, past_trips FROM sharek.upkeep()
$$;
COMMENT ON FUNCTION sharek.maintain IS 'The work of sharek.upkeep, with four of its counts.';
