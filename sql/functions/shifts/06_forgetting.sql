-- Shifts in a purge and an erasure. A role needs no grant on their tables until they hold something for it to delete.

-- Delete the shifts that ended before a moment and have no live booking, with their cars.
CREATE OR REPLACE FUNCTION sharek._purge_shifts(before timestamptz) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    IF EXISTS (SELECT FROM sharek._shift WHERE leave_at < before) OR EXISTS (SELECT FROM sharek._car) THEN
        PERFORM sharek._lock_shifts();
        DELETE FROM sharek._car AS car
        WHERE depart_at < before
          AND NOT EXISTS (SELECT FROM sharek._shift WHERE id = car.shift_id AND leave_at >= before)
          AND NOT EXISTS (SELECT FROM sharek.booking WHERE run_id = car.run_id AND sharek._is_live_booking(state));
        DELETE FROM sharek._shift AS shift
        WHERE leave_at < before AND NOT EXISTS (SELECT FROM sharek._car WHERE shift_id = shift.id)
          AND NOT EXISTS (SELECT FROM sharek.booking WHERE shift_id = shift.id AND sharek._is_live_booking(state));
    END IF;
    IF EXISTS (SELECT FROM sharek._tally) THEN
        DELETE FROM sharek._tally WHERE day < before::date;
    END IF;
END $$;

-- Delete a person's shifts, but for those in which they are only on the other side. The ledger keeps its numbers, and
-- cars that have left stay, with no driver. The caller has the lock, and has seen that no booking is live.
CREATE OR REPLACE FUNCTION sharek._erase_shifts(person text, is_driver boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    ids text[] := ARRAY(
        SELECT id FROM sharek._shift
        WHERE person_id = person AND CASE
            WHEN is_driver THEN role <> 'rider' AND (state = 'drives' OR NOT EXISTS (SELECT FROM sharek._cars_of(id)))
            ELSE role <> 'driver' AND state <> 'drives' END);
BEGIN
    PERFORM sharek._cancel_shifts(ids) WHERE cardinality(ids) > 0;
    IF EXISTS (SELECT FROM sharek._tally WHERE person_id = person) THEN
        UPDATE sharek._tally SET person_id = NULL WHERE person_id = person;
    END IF;
    IF is_driver AND EXISTS (SELECT FROM sharek._car WHERE driver_id = person) THEN
        UPDATE sharek._car
        SET driver_id = NULL, trip_id = NULL, shift_id = NULL, origin = NULL, destination = NULL,
            is_cancelled = is_cancelled OR NOT sharek._car_has_left(run_id, depart_at)
        WHERE driver_id = person;
    END IF;
END $$;
