-- A booking carries its own terms. So it needs no match, and it outlasts the erasure of its rider or its driver.

ALTER TABLE sharek.booking
    ALTER match_id DROP NOT NULL,
    ALTER driver_id DROP NOT NULL,
    ADD origin             geometry(Point, 4326),
    ADD destination        geometry(Point, 4326),
    ADD rider_trip_m       double precision,
    ADD party_size         integer,
    ADD max_wait           interval,
    ADD max_price          numeric,
    ADD max_arrival        interval,
    ADD max_delay          interval,
    ADD deadline           timestamptz,
    ADD is_by_deadline     boolean,
    ADD tags               text[],
    ADD requires           text[],
    ADD simulation         uuid,
    ADD driver_location    geometry(Point, 4326),
    ADD driver_destination geometry(Point, 4326),
    ADD driver_heading     double precision,
    ADD via                jsonb;

UPDATE sharek.booking
SET origin = asked.origin, destination = asked.destination, rider_trip_m = asked.rider_trip_m,
    party_size = asked.party_size, max_wait = asked.max_wait, max_price = asked.max_price,
    max_arrival = asked.max_arrival, max_delay = asked.max_delay, deadline = asked.arrive_by,
    is_by_deadline = asked.arrive_by IS NOT NULL AND asked.ready_at IS NULL,
    tags = asked.tags, requires = asked.requires, simulation = asked.simulation,
    driver_location = offer.driver_location, driver_destination = offer.driver_destination,
    driver_heading = offer.driver_heading, via = offer.via, detour_m = coalesce(booking.detour_m, offer.detour_m)
FROM sharek.match_log AS asked JOIN sharek.offer_log AS offer ON offer.match_id = asked.id
WHERE (offer.match_id, offer.driver_id) = (booking.match_id, booking.driver_id);

ALTER TABLE sharek.booking
    ALTER detour_m SET NOT NULL,
    ALTER rider_trip_m SET NOT NULL,
    ALTER party_size SET NOT NULL,
    ALTER max_wait SET NOT NULL,
    ALTER max_price SET NOT NULL,
    ALTER is_by_deadline SET NOT NULL,
    ALTER tags SET NOT NULL,
    ALTER requires SET NOT NULL,
    ADD CONSTRAINT booking_live_is_not_erased CHECK (
        state IN ('completed', 'cancelled') OR driver_id IS NOT NULL AND origin IS NOT NULL);
CREATE INDEX booking_simulation ON sharek.booking (simulation) WHERE simulation IS NOT NULL;

-- ANALYZE would copy sample values into pg_stats, where an erasure would not reach them.
ALTER TABLE sharek.booking
    ALTER origin SET STATISTICS 0, ALTER destination SET STATISTICS 0,
    ALTER tags SET STATISTICS 0, ALTER requires SET STATISTICS 0,
    ALTER driver_location SET STATISTICS 0, ALTER driver_destination SET STATISTICS 0;

COMMENT ON TABLE sharek.booking IS
    'A row per ride that was booked. A booking is live while it is requested, confirmed or picked_up.';
COMMENT ON COLUMN sharek.booking.match_id IS
    'The request, in match_log; NULL for a date of a series, and once the rider is erased.';
COMMENT ON COLUMN sharek.booking.driver_id IS 'The driver; NULL once erased. With match_id, the offer in offer_log.';
COMMENT ON COLUMN sharek.booking.rider_id IS 'The rider, if the request named one; NULL once erased.';
COMMENT ON COLUMN sharek.booking.cancel_reason IS
    'The caller''s words, or SHAREK''s: declined, unanswered, driver_silent, network_replaced, '
    'trip_cancelled, request_cancelled, driver_erased, rider_erased, overdue, shift_cancelled, reseated or unserved.';
COMMENT ON COLUMN sharek.booking.trip_id IS
    'The planned trip that was booked; NULL for a driver who only registered, and once the driver is erased.';
COMMENT ON COLUMN sharek.booking.origin IS 'Where the rider waits, as given; NULL once the rider is erased.';
COMMENT ON COLUMN sharek.booking.destination IS 'Where the rider goes, likewise.';
COMMENT ON COLUMN sharek.booking.rider_trip_m IS 'The road length from origin to destination.';
COMMENT ON COLUMN sharek.booking.party_size IS 'The seats that the rider takes.';
COMMENT ON COLUMN sharek.booking.max_wait IS 'The longest wait that the rider accepted.';
COMMENT ON COLUMN sharek.booking.max_price IS 'The highest price that the rider accepted.';
COMMENT ON COLUMN sharek.booking.max_arrival IS 'The longest time until drop-off, if the rider set one.';
COMMENT ON COLUMN sharek.booking.max_delay IS
    'How much longer than the direct ride this one may take; NULL if the rider does not share.';
COMMENT ON COLUMN sharek.booking.deadline IS
    'The arrive_by that the rider gave, if any. The promise in arrive_by is sooner by the margin.';
COMMENT ON COLUMN sharek.booking.is_by_deadline IS
    'Whether the rider gave only a deadline. Then wait is how much sooner than the ideal the pickup is.';
COMMENT ON COLUMN sharek.booking.tags IS 'What the rider is.';
COMMENT ON COLUMN sharek.booking.requires IS 'The tags that the driver must have.';
COMMENT ON COLUMN sharek.booking.simulation IS
    'NULL for a real booking. A simulation marks its rows here, and deletes them when it ends.';
COMMENT ON COLUMN sharek.booking.driver_location IS 'Internal: for the route, where the driver was at the booking.';
COMMENT ON COLUMN sharek.booking.driver_destination IS 'Internal: where the driver was going then.';
COMMENT ON COLUMN sharek.booking.driver_heading IS 'Internal: the driver''s heading then, if reported.';
COMMENT ON COLUMN sharek.booking.via IS 'Internal: the run''s stops then, as in offer_log.';
