-- Standing requests and their alerts in upkeep, a purge and an erasure.
-- A role needs no grant on these tables until they hold something for it to delete.

-- Delete the requests whose last date was before a moment, and that have no live booking. Returns how many.
CREATE OR REPLACE FUNCTION sharek._clear_requests(before timestamptz, most integer) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    cleared integer := 0;
BEGIN
    IF EXISTS (SELECT FROM sharek._standing WHERE upper(dates) <= before::date + 3) THEN
        DELETE FROM sharek._standing WHERE id IN (
            SELECT id FROM sharek._standing AS standing
            WHERE upper(dates) <= before::date + 3
              AND sharek._departure_ms(upper(dates) - 1, local_time, time_zone) < sharek._ms(before)
              AND NOT EXISTS (SELECT FROM sharek.booking WHERE request_id = standing.id AND state <> 'cancelled'
                                                           AND sharek._is_live_booking(state))
            LIMIT most FOR UPDATE SKIP LOCKED);
        GET DIAGNOSTICS cleared = ROW_COUNT;
    END IF;
    RETURN cleared;
END $$;

-- For a purge. The events of bookings go with those.
CREATE OR REPLACE FUNCTION sharek._purge_requests(before timestamptz) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM sharek._clear_requests(before, NULL);
    IF EXISTS (SELECT FROM sharek._event WHERE booking_id IS NULL AND at < before) THEN
        DELETE FROM sharek._event WHERE booking_id IS NULL AND at < before;
    END IF;
END $$;

-- For an erasure: a rider's requests and alerts; or a driver in others' requests and alerts.
CREATE OR REPLACE FUNCTION sharek._erase_from_requests(rider text, driver text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtext('sharek'), hashtext('alerts'));  -- Upkeep may be naming them.
    IF EXISTS (SELECT FROM sharek._standing) THEN
        DELETE FROM sharek._standing WHERE rider_id = rider;
        UPDATE sharek._standing SET exclude = array_remove(exclude, driver), declined = array_remove(declined, driver)
        WHERE driver IS NOT NULL AND driver = ANY (exclude || declined);
    END IF;
    IF EXISTS (SELECT FROM sharek._event WHERE booking_id IS NULL) THEN
        DELETE FROM sharek._event
        WHERE booking_id IS NULL
          AND (rider_id = rider OR kind IN ('driver_late', 'driving', 'not_driving') AND driver_id = driver);
        UPDATE sharek._event SET driver_id = NULL, trip_id = NULL, reason = CASE
            WHEN reason IN (SELECT cancel_reason FROM sharek.booking WHERE driver_id = driver)
            THEN sharek._own_reason(reason) ELSE reason END
        WHERE booking_id IS NULL AND driver_id = driver;
    END IF;
END $$;
