-- Clearing away what has gone stale. What is busy now is left for the next time.
-- Where `most` is NULL, there is no limit.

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
-- those whose runs can wait again. One with a run's row to write counts as twenty.
CREATE OR REPLACE FUNCTION sharek._dismiss_silent(most integer) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    quiet    timestamptz := sharek._now() - settings.silent_after;
    has_run  boolean;
    silent   text[] := ARRAY[]::text[];
BEGIN
    IF NOT EXISTS (SELECT FROM sharek.driver WHERE seen_at < quiet) THEN
        RETURN silent;
    END IF;
    FOREACH has_run IN ARRAY ARRAY[false, true] LOOP
        silent := silent || ARRAY(
            SELECT id FROM (
                SELECT id, trip_id FROM sharek.driver AS live
                WHERE seen_at < quiet AND (parties > 0 OR trip_id IS NOT NULL) = has_run
                  AND (trip_id IS NOT NULL AND sharek._may_wait_again(live, true)
                       OR seen_at < quiet - settings.clear_after AND NOT EXISTS (
                           SELECT FROM sharek.booking WHERE run_id = live.run_id AND state = 'picked_up'))
                LIMIT most * CASE WHEN has_run THEN 1 ELSE 20 END
                FOR UPDATE SKIP LOCKED  -- so that only these take their turns
            ) AS locked
            WHERE trip_id IS NULL OR sharek._try_turn(id, trip_id));
    END LOOP;
    PERFORM FROM sharek._leave_road(silent, 'driver_silent');
    RETURN silent;
END $$;

-- End `most` of some bookings, if they are still in one of these states. Returns how many.
-- They are picked at random, so that those which are busy keep no others waiting. A wait costs as much as ten.
CREATE OR REPLACE FUNCTION sharek._end_stale(stale uuid[], states text[], reason text, most integer) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
    booked record;
    busy   text[] := ARRAY[]::text[];
    ended  integer := 0;
BEGIN
    FOR booked IN
        SELECT id, driver_id, trip_id FROM sharek.booking
        WHERE id = ANY (ARRAY(SELECT unnest(stale) ORDER BY random() LIMIT most)) ORDER BY ready_at, id
    LOOP
        EXIT WHEN 10 * cardinality(busy) >= most;
        CONTINUE WHEN booked.driver_id = ANY (busy);
        IF sharek._try_turn(booked.driver_id, booked.trip_id) THEN
            PERFORM sharek._step_booking(id, CASE state WHEN 'picked_up' THEN 'completed' ELSE 'cancelled' END,
                                         reason, 'sharek')
            FROM sharek.booking WHERE id = booked.id AND state = ANY (states);
            ended := ended + FOUND::integer;
        ELSE
            busy := busy || booked.driver_id;
        END IF;
    END LOOP;
    RETURN ended;
END $$;

-- Whether a trip's run on a date could last have started before a moment.
CREATE OR REPLACE FUNCTION sharek._is_past(trip sharek._trip, day date, moment timestamptz) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT day <= moment::date + 2
       AND sharek._departure_ms(day, (trip).depart_time, (trip).time_zone) + (trip).flex_ms < sharek._ms(moment)
$$;

-- Delete the rows of past runs that have no live booking and no driver. Their trips remember that they have ended.
CREATE OR REPLACE FUNCTION sharek._clear_runs(long_ago timestamptz, most integer) RETURNS integer
LANGUAGE sql AS $$
    WITH cleared AS (
        DELETE FROM sharek._dated_run WHERE id IN (
            SELECT run.id FROM sharek._dated_run AS run JOIN sharek._trip AS trip ON trip.id = trip_id
            WHERE parties = 0 AND state <> 'started' AND sharek._is_past(trip, day, long_ago)
            LIMIT most FOR NO KEY UPDATE SKIP LOCKED)
        RETURNING trip_id, day, state
    ), noted AS (
        UPDATE sharek._trip SET ended_through = greatest(ended_through, last_day)
        FROM (SELECT trip_id, max(day) FROM cleared WHERE state <> 'waiting' GROUP BY 1) AS ended (trip_id, last_day)
        WHERE id = trip_id
    )
    SELECT count(*)::integer FROM cleared
$$;

-- One step of a round. It ends `most` bookings and runs, and deletes twenty times as many rows of each kind.
CREATE OR REPLACE FUNCTION sharek._clear_away(
    most integer,
    OUT unanswered_bookings integer, OUT overdue_bookings integer, OUT silent_drivers integer, OUT past_runs integer,
    OUT past_trips integer, OUT past_requests integer, OUT completed_bookings integer, OUT is_full boolean
) LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    long_ago timestamptz := sharek._now() - settings.clear_after;
    overdue  timestamptz := sharek._now() - settings.overdue_after;
    past     text[];
    memos    integer;
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    unanswered_bookings := sharek._end_stale(ARRAY(
        SELECT id FROM sharek.booking
        WHERE state = 'requested' AND sharek._answer_by(booking, settings.answer_within) <= (SELECT sharek._now())
        LIMIT 20 * most
    ), '{requested}', 'unanswered', most);
    completed_bookings := sharek._presume_rides(most);
    overdue_bookings := sharek._end_stale(ARRAY(
        SELECT id FROM sharek.booking
        WHERE sharek._is_live_booking(state)
          AND CASE WHEN trip_id IS NULL THEN confirmed_at ELSE ready_at END < overdue  -- for the index
          AND confirmed_at < overdue AND ready_at + CASE WHEN is_by_deadline THEN '0' ELSE wait END < overdue
          AND (shift_id IS NULL OR NOT sharek._keeps_sheet(run_id))
        LIMIT 20 * most
    ), '{confirmed,picked_up}', 'overdue', most - unanswered_bookings);
    silent_drivers := cardinality(sharek._dismiss_silent(most - unanswered_bookings - overdue_bookings));
    past_runs := sharek._clear_runs(long_ago, 20 * most);
    past := ARRAY(
        SELECT id FROM sharek._trip AS trip
        WHERE upper(dates) <= long_ago::date + 3 AND sharek._is_past(trip, upper(dates) - 1, long_ago)
          AND NOT EXISTS (SELECT FROM sharek._dated_run WHERE trip_id = trip.id)
        LIMIT 20 * most FOR UPDATE SKIP LOCKED);
    PERFORM sharek._end_series(id, 'no_run') FROM unnest(past) AS id;
    DELETE FROM sharek._trip WHERE id = ANY (past);
    past_trips := cardinality(past);
    past_requests := sharek._clear_requests(long_ago, 20 * most);
    DELETE FROM sharek._driver_memo WHERE digest IN (
        SELECT digest FROM sharek._driver_memo
        WHERE touched_at < sharek._now() - interval '7 days' LIMIT 20 * most FOR UPDATE SKIP LOCKED);
    GET DIAGNOSTICS memos = ROW_COUNT;
    is_full := greatest(past_runs, past_trips, past_requests, memos, sharek._forget_changes(20 * most)) >= 20 * most;
    is_full := is_full OR unanswered_bookings + completed_bookings + overdue_bookings + silent_drivers >= most;
END $$;

CREATE OR REPLACE FUNCTION sharek.upkeep(
    most_runs integer DEFAULT NULL,
    OUT silent_drivers integer, OUT overdue_bookings integer, OUT past_runs integer, OUT past_trips integer,
    OUT unanswered_bookings integer, OUT late_bookings integer, OUT past_requests integer
) LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    SELECT done.silent_drivers, done.overdue_bookings, done.past_runs, done.past_trips, done.unanswered_bookings,
           done.past_requests
    INTO silent_drivers, overdue_bookings, past_runs, past_trips, unanswered_bookings, past_requests
    FROM sharek._clear_away(NULL) AS done;
    late_bookings := sharek._find_late(sharek._runs_to_watch(most_runs), NULL);
    PERFORM sharek._number_events(may_wait => false);
END $$;
COMMENT ON FUNCTION sharek.upkeep IS
    'Ends unanswered and overdue bookings, finds late ones, and clears away silent drivers and what is past. '
    'Returns how many of each. It also completes the rides of seatings that nobody recorded. '
    'With most_runs, it looks for late ones on only so many runs, picked at random. '
    'It is one transaction, and neither extends series nor writes alerts: that takes `sharek maintain` or a worker.';

CREATE OR REPLACE FUNCTION sharek.maintain(
    OUT silent_drivers integer, OUT overdue_bookings integer, OUT past_runs integer, OUT past_trips integer
) LANGUAGE sql AS $$
    SELECT silent_drivers, overdue_bookings, past_runs, past_trips FROM sharek.upkeep()
$$;
COMMENT ON FUNCTION sharek.maintain IS 'The work of sharek.upkeep, with four of its counts.';
