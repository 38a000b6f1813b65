-- Bookings.

-- name: lock_key
-- Requests with one idempotency key pass in turn, so the second finds the first one's booking.
SELECT pg_advisory_xact_lock(hashtext('sharek.booking'), hashtext(%(key)s));

-- name: booking
-- By id, or by idempotency key.
SELECT id, match_id, driver_id, rider_id, state, price, currency, wait,
       confirmed_at, picked_up_at, completed_at, cancelled_at, cancel_reason
FROM sharek.booking WHERE id = %(id)s OR idempotency_key = %(key)s;

-- name: live_bookings
SELECT b.id, b.match_id, b.driver_id, b.rider_id, b.state, b.price, b.currency, b.wait,
       b.confirmed_at, b.picked_up_at, b.completed_at, b.cancelled_at, b.cancel_reason
FROM sharek.booking AS b JOIN sharek.match_log AS m ON m.id = b.match_id
WHERE b.state IN ('confirmed', 'picked_up') AND m.simulation IS NOT DISTINCT FROM %(simulation)s
ORDER BY b.confirmed_at;

-- name: offer_terms
-- The rider's limits, whether the match made this offer, and whether it has expired.
SELECT m.max_wait, m.max_price, m.max_arrival, m.party_size, o.driver_id IS NOT NULL,
       m.requested_at + (SELECT offer_lifetime FROM sharek.settings) < clock_timestamp()
FROM sharek.match_log AS m
LEFT JOIN sharek.offer_log AS o ON o.match_id = m.id AND o.driver_id = %(driver_id)s
WHERE m.id = %(match_id)s AND m.simulation IS NOT DISTINCT FROM %(simulation)s;

-- name: booking_of_match
SELECT id FROM sharek.booking WHERE match_id = %(match_id)s AND state <> 'cancelled';

-- name: requote
SELECT wait_ms, ride_ms, price, is_within_detour FROM sharek._requote(%(match_id)s, %(driver_id)s);

-- name: insert_booking
-- No row comes back if a unique index forbids the booking.
INSERT INTO sharek.booking (match_id, driver_id, rider_id, idempotency_key, price, currency, wait)
SELECT m.id, o.driver_id, m.rider_id, %(key)s, o.price, m.currency, %(wait)s
FROM sharek.match_log AS m JOIN sharek.offer_log AS o ON o.match_id = m.id
WHERE m.id = %(match_id)s AND o.driver_id = %(driver_id)s
ON CONFLICT DO NOTHING
RETURNING id;

-- name: advance_booking
-- No row comes back if the booking is not in one of the states that may lead to the new one.
UPDATE sharek.booking SET
    state = %(state)s,
    picked_up_at = CASE WHEN %(state)s = 'picked_up' THEN clock_timestamp() ELSE picked_up_at END,
    completed_at = CASE WHEN %(state)s = 'completed' THEN clock_timestamp() END,
    cancelled_at = CASE WHEN %(state)s = 'cancelled' THEN clock_timestamp() END,
    cancel_reason = %(reason)s
WHERE id = %(id)s AND state = ANY (%(before)s)
RETURNING id;

-- name: offer_stops
-- The four points of an offer's route, and the driver's heading.
SELECT (o.driver_location::point)[0], (o.driver_location::point)[1], (m.origin::point)[0], (m.origin::point)[1],
       (m.destination::point)[0], (m.destination::point)[1],
       (o.driver_destination::point)[0], (o.driver_destination::point)[1], o.driver_heading
FROM sharek.match_log AS m JOIN sharek.offer_log AS o ON o.match_id = m.id
WHERE m.id = %(match_id)s AND o.driver_id = %(driver_id)s;
