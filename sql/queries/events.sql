-- Reading events.

-- name: has_unnumbered_events
SELECT EXISTS (SELECT FROM sharek._event WHERE position IS NULL ORDER BY position LIMIT 1 OFFSET 0);

-- name: number_events
SELECT sharek._number_events(may_wait => true);

-- name: events_after
SELECT position, kind, at, booking_id, request_id, driver_id, rider_id, trip_id, run_date, reason, pickup_at
FROM sharek.events WHERE position > %(after)s ORDER BY position LIMIT %(limit)s;
