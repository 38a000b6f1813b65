-- Clearing away what has gone stale. None of it waits for a lock: what is busy now is left for the next time.

-- Unregister the drivers who have long been silent. One with a rider on board stays.
CREATE OR REPLACE FUNCTION sharek._clear_silent() RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    silent text[] := ARRAY(
        SELECT id FROM sharek.driver AS d
        WHERE seen_at < sharek._now() - (SELECT silent_after + clear_after FROM sharek.settings)
          AND NOT EXISTS (SELECT FROM sharek.booking WHERE driver_id = d.id AND run_id = d.run_id AND state = 'picked_up')
        FOR UPDATE SKIP LOCKED);
BEGIN
    PERFORM FROM sharek._dismiss(silent, 'driver_silent');
    RETURN silent;
END $$;

CREATE OR REPLACE FUNCTION sharek._cancel_overdue() RETURNS integer
LANGUAGE plpgsql SET lock_timeout = '20ms' AS $$
DECLARE
    overdue   record;
    cancelled integer := 0;
BEGIN
    FOR overdue IN
        SELECT b.id, b.driver_id, b.trip_id FROM sharek.booking AS b
        WHERE sharek._is_live(b.state) AND b.confirmed_at < sharek._now() - (SELECT overdue_after FROM sharek.settings)
          AND (SELECT greatest(ready_at, b.confirmed_at) FROM sharek.match_log WHERE id = b.match_id) + b.wait
              < sharek._now() - (SELECT overdue_after FROM sharek.settings)
    LOOP
        BEGIN
            PERFORM sharek._take_turn(overdue.driver_id, overdue.trip_id);
            PERFORM sharek._advance(id, 'cancelled', 'overdue') FROM sharek.booking WHERE id = overdue.id AND sharek._is_live(state);
            cancelled := cancelled + FOUND::integer;
        EXCEPTION WHEN lock_not_available THEN
        END;
    END LOOP;
    RETURN cancelled;
END $$;

-- Whether a trip's run on a date could last have started before a moment.
CREATE OR REPLACE FUNCTION sharek._is_past(trip sharek._trip, day date, moment timestamptz) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT day <= moment::date + 2 AND sharek._departure_ms(day, (trip).depart_time, (trip).time_zone) + (trip).flex_ms < sharek._ms(moment)
$$;

CREATE OR REPLACE FUNCTION sharek.maintain(OUT silent_drivers integer, OUT overdue_bookings integer, OUT past_runs integer, OUT past_trips integer)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    long_ago timestamptz := sharek._now() - clear_after FROM sharek.settings;
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    overdue_bookings := sharek._cancel_overdue();
    silent_drivers := cardinality(sharek._clear_silent());
    DELETE FROM sharek._dated_run WHERE id IN (
        SELECT r.id FROM sharek._dated_run AS r JOIN sharek._trip AS t ON t.id = r.trip_id
        WHERE r.parties = 0 AND sharek._is_past(t, r.day, long_ago) AND NOT EXISTS (SELECT FROM sharek.driver WHERE id = r.driver_id AND run_id = r.id)
        FOR UPDATE OF r SKIP LOCKED);
    GET DIAGNOSTICS past_runs = ROW_COUNT;
    DELETE FROM sharek._trip WHERE id IN (
        SELECT id FROM sharek._trip AS t
        WHERE sharek._is_past(t, upper(dates) - 1, long_ago) AND NOT EXISTS (SELECT FROM sharek._dated_run WHERE trip_id = t.id)
        FOR UPDATE SKIP LOCKED);
    GET DIAGNOSTICS past_trips = ROW_COUNT;
    DELETE FROM sharek._driver_memo WHERE digest IN (
        SELECT digest FROM sharek._driver_memo WHERE touched_at < sharek._now() - interval '7 days' FOR UPDATE SKIP LOCKED);
END $$;
COMMENT ON FUNCTION sharek.maintain IS 'Cancels overdue bookings, and clears away silent drivers and past runs and trips. Returns how many of each.';
