-- Taking one side out of its rides. The other keeps them, with their times, lengths and fares.

-- A reason for a cancellation if it is one of SHAREK's, and else NULL: a caller's words may name anybody.
CREATE OR REPLACE FUNCTION sharek._own_reason(reason text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN reason IN ('declined', 'unanswered', 'driver_silent', 'network_replaced', 'trip_cancelled',
                            'request_cancelled', 'driver_erased', 'rider_erased', 'overdue', 'shift_cancelled',
                            'reseated', 'unserved') THEN reason END;

-- A person's live bookings in the roles that are given, with any whose rider is on board first.
CREATE OR REPLACE FUNCTION sharek._live_bookings_of(rider text, driver text) RETURNS SETOF sharek.booking
LANGUAGE sql STABLE AS $$
    SELECT * FROM sharek.booking WHERE (rider_id = rider OR driver_id = driver) AND sharek._is_live_booking(state)
    ORDER BY state <> 'picked_up', ready_at, id
$$;

-- Take the turns of a person, and of those who are to drive them.
CREATE OR REPLACE FUNCTION sharek._claim_person(person text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM sharek._network_to_write();
    PERFORM sharek._wait_turns(array_agg(driver_id) || person, array_agg(trip_id))
    FROM sharek._live_bookings_of(person, person);
    PERFORM sharek._lock_people(ARRAY(SELECT driver_id FROM sharek._live_bookings_of(person, person)), NULL);
END $$;

-- Returns how many matches it deletes. The caller has locked those, and seen that no booking is live.
CREATE OR REPLACE FUNCTION sharek._erase_rider(rider text) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    matches integer;
BEGIN
    -- A run without reports is placed at its last stop. If that was this rider's, it goes back to its origin, or
    -- without a trip on to its next stop.
    UPDATE sharek._dated_run AS run
    SET served_at = coalesce((SELECT origin FROM sharek._trip WHERE id = run.trip_id),
                             (SELECT location FROM sharek._stop WHERE run_id = run.id AND place = 1))
    FROM sharek.booking
    WHERE rider_id = rider AND run.id = run_id
      AND (served_at::point ~= booking.origin::point OR served_at::point ~= booking.destination::point);
    UPDATE sharek.booking
    SET rider_id = NULL, match_id = NULL, request_id = NULL, shift_id = NULL, origin = NULL, destination = NULL,
        tags = '{}', requires = '{}', idempotency_key = NULL, cancel_reason = sharek._own_reason(cancel_reason)
    WHERE rider_id = rider;
    DELETE FROM sharek.match_log WHERE rider_id = rider;
    GET DIAGNOSTICS matches = ROW_COUNT;
    RETURN matches;
END $$;

-- Returns how many offers it deletes. The caller has taken the turn, and seen that no booking is live.
CREATE OR REPLACE FUNCTION sharek._erase_driver(of_driver text) RETURNS integer
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    offers integer;
BEGIN
    DELETE FROM sharek.driver WHERE id = of_driver;
    DELETE FROM sharek._trip WHERE driver_id = of_driver;
    DELETE FROM sharek._dated_run WHERE driver_id = of_driver;
    UPDATE sharek._driver_memo SET is_erased = true, reported_at = NULL WHERE digest = sharek._digest(of_driver);
    UPDATE sharek.booking
    SET driver_id = NULL, trip_id = NULL, driver_location = NULL, driver_destination = NULL, driver_heading = NULL,
        idempotency_key = NULL, cancel_reason = sharek._own_reason(cancel_reason)
    WHERE driver_id = of_driver;
    DELETE FROM sharek.offer_log WHERE driver_id = of_driver;
    GET DIAGNOSTICS offers = ROW_COUNT;
    RETURN offers;
END $$;
