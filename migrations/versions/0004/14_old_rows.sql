-- What earlier schemas left open is filled in, so that no query needs a case for their rows.

-- A booking that ended under schema 0001 had a run to itself.
UPDATE sharek.booking SET run_id = id WHERE run_id IS NULL;
ALTER TABLE sharek.booking ALTER run_id SET NOT NULL;
COMMENT ON COLUMN sharek.booking.run_id IS 'The run.';
COMMENT ON COLUMN sharek.booking.pickup_by IS
    'The latest pickup that was promised; NULL in bookings that ended under schema 0001.';

-- That release kept the quotes of an Idempotency-Key. A key stays as it is if a table of the user's refers to it.
DO $$
BEGIN
    UPDATE sharek.booking AS quoted SET idempotency_key = bare
    FROM (
        SELECT DISTINCT ON (bare) booking.id, bare
        FROM sharek.booking JOIN sharek.offer_log AS offer USING (match_id, driver_id),
             regexp_replace(substring(idempotency_key FROM '^"((?:[^"\\]|\\["\\])+)"$'), '\\(.)', '\1', 'g') AS bare
        WHERE offer.run_id IS NULL AND idempotency_key LIKE '"%' AND bare IS NOT NULL
    ) AS found
    WHERE quoted.id = found.id AND NOT EXISTS (SELECT FROM sharek.booking WHERE idempotency_key = bare);
EXCEPTION WHEN foreign_key_violation THEN
END $$;

-- Its offers that can still be booked are of their drivers' present runs, and of the network that was there by then.
WITH open AS (
    SELECT id, requested_at FROM sharek.match_log
    WHERE network_id IS NULL AND requested_at >= now() - (SELECT offer_lifetime FROM sharek.settings)
), matches AS (
    UPDATE sharek.match_log SET network_id = network.id
    FROM open, sharek.network WHERE match_log.id = open.id AND imported_at <= open.requested_at
)
UPDATE sharek.offer_log AS offer SET run_id = driver.run_id
FROM open, sharek.driver WHERE (match_id, driver_id) = (open.id, driver.id) AND offer.run_id IS NULL;

-- Before schema 0003 an edge's times had no delays in them, so they tell its speed.
UPDATE sharek.edge SET is_fast = coalesce(least(forward_ms, backward_ms) < length_cm * 0.8, false)
WHERE is_fast IS NULL;
ALTER TABLE sharek.edge ALTER is_fast SET NOT NULL;
COMMENT ON COLUMN sharek.edge.is_fast IS 'Internal: for the map, whether its own speed is over 45 km/h.';

-- A booking that has stops ahead is live, and cannot be deleted.
ALTER TABLE sharek._stop
    DROP CONSTRAINT _stop_booking_id_fkey,
    ADD FOREIGN KEY (booking_id) REFERENCES sharek.booking;
