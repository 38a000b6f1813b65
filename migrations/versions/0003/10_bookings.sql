-- A booking may wait for its driver's answer, and knows what its rider was last told.

ALTER TABLE sharek.settings
    ADD answer_within      interval NOT NULL DEFAULT '12 hours' CHECK (answer_within > '0'),
    ADD one_ride_at_a_time boolean  NOT NULL DEFAULT false;
COMMENT ON COLUMN sharek.settings.answer_within IS 'How long a driver has to accept a requested booking.';
COMMENT ON COLUMN sharek.settings.one_ride_at_a_time IS
    'Whether a rider_id is refused a ride that overlaps another of theirs, or a booked run that they drive.';

ALTER TABLE sharek.driver ADD approval boolean NOT NULL DEFAULT false;
ALTER TABLE sharek._trip ADD approval boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN sharek.driver.approval IS 'Whether bookings wait for the driver to accept them.';

ALTER TABLE sharek.booking
    ADD ready_at  timestamptz,
    ADD run_seats integer,
    ADD told_at   timestamptz,
    ADD late_for  text;

UPDATE sharek.booking AS booking
SET ready_at = coalesce(pickup.ready_at, greatest(asked.ready_at, confirmed_at)),
    told_at = coalesce(pickup.ready_at, greatest(asked.ready_at, confirmed_at)) + wait,
    run_seats = (SELECT seats FROM sharek._trip WHERE id = booking.trip_id)
FROM sharek.match_log AS asked
LEFT JOIN (
    SELECT match_id, timestamptz 'epoch' + ready_ms * interval '1 millisecond' AS ready_at
    FROM sharek._stop JOIN sharek.booking ON id = booking_id AND kind = 'pickup' AND state = 'confirmed'
) AS pickup ON pickup.match_id = asked.id
WHERE asked.id = booking.match_id;

ALTER TABLE sharek.booking
    ALTER ready_at SET NOT NULL,
    ALTER ready_at SET DEFAULT clock_timestamp(),
    DROP CONSTRAINT booking_state_has_its_times,
    ADD CONSTRAINT booking_state_has_its_times CHECK (
        state IN ('requested', 'confirmed', 'picked_up', 'completed', 'cancelled')
        AND (state = 'completed') = (completed_at IS NOT NULL)
        AND (state = 'cancelled') = (cancelled_at IS NOT NULL)
        AND (state = 'cancelled' OR (state IN ('requested', 'confirmed')) = (picked_up_at IS NULL)));

DROP INDEX sharek.booking_live, sharek.booking_one_private_per_run, sharek.booking_one_private_per_driver;
CREATE INDEX booking_live ON sharek.booking (run_id) WHERE state IN ('requested', 'confirmed', 'picked_up');
CREATE UNIQUE INDEX booking_one_private_per_run ON sharek.booking (run_id)
    WHERE state IN ('requested', 'confirmed', 'picked_up') AND NOT is_shared;
CREATE INDEX booking_by_time ON sharek.booking (ready_at, id);
CREATE INDEX booking_by_driver ON sharek.booking (driver_id, ready_at, id);
CREATE INDEX booking_by_rider ON sharek.booking (rider_id, ready_at, id) WHERE rider_id IS NOT NULL;
CREATE INDEX booking_by_trip ON sharek.booking (trip_id, ready_at, id) WHERE trip_id IS NOT NULL;

COMMENT ON TABLE sharek.booking IS
    'A row per offer taken. A booking is live while it is requested, confirmed or picked_up.';
COMMENT ON COLUMN sharek.booking.state IS 'requested, confirmed, picked_up, completed or cancelled.';
COMMENT ON COLUMN sharek.booking.confirmed_at IS 'When the booking was made, even if its driver accepted it later.';
COMMENT ON COLUMN sharek.booking.cancel_reason IS
    'The caller''s words, or SHAREK''s: declined, unanswered, driver_silent, network_replaced, '
    'trip_cancelled, request_cancelled or overdue.';
COMMENT ON COLUMN sharek.booking.ready_at IS 'When the rider must be ready.';
COMMENT ON COLUMN sharek.booking.run_seats IS 'Internal: the seats of its run, for when the trip has changed or gone.';
COMMENT ON COLUMN sharek.booking.told_at IS 'Internal: the time of the pickup as it was last told.';
COMMENT ON COLUMN sharek.booking.late_for IS 'Internal: the promise that an estimate first passed, if one has.';

COMMENT ON COLUMN sharek.match_log.reason IS
    'Why there was no offer: no_route, no_drivers, tags, max_wait, excluded, party_size, max_arrival, other_riders, '
    'max_price, max_detour or driver_late. Rows from schema 0002 may have max_delay.';
COMMENT ON COLUMN sharek.match_log.phase_1_kept IS
    'The most runs that passed the spatial index and the straight-line price bound at once, '
    'or phase_2_kept if that is more.';
COMMENT ON COLUMN sharek.match_log.rings IS 'The batches in which Phase III sought road distances.';
