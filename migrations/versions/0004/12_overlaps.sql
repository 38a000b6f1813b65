-- Nobody is in two places at once. A run's start may be held, to keep it clear of its people's other rides.

ALTER TABLE sharek.settings ALTER one_ride_at_a_time SET DEFAULT true;
UPDATE sharek.settings SET one_ride_at_a_time = true;
COMMENT ON COLUMN sharek.settings.one_ride_at_a_time IS
    'Whether a rider_id''s rides are kept clear of each other, and of the booked runs that this id drives.';

ALTER TABLE sharek._dated_run ADD not_before_ms bigint, ADD not_after_ms bigint;
CREATE INDEX booking_live_rider ON sharek.booking (rider_id)
WHERE state IN ('requested', 'confirmed', 'picked_up') AND rider_id IS NOT NULL;
