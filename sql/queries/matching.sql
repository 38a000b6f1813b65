-- A match, and its log. `request` is the text that first_ring returned.

-- name: first_ring
SELECT sharek._first_ring(%(origin)s, %(destination)s, %(max_wait_ms)s, %(max_price)s, %(max_arrival_ms)s, %(party_size)s,
                          %(excluded)s, %(simulation)s, %(nearby)s, %(size)s);

-- name: next_ring
SELECT sharek._ring(%(request)s, %(after_ms)s, %(until_ms)s, %(size)s, %(max_cm)s);

-- name: why_no_offer
SELECT sharek._why_no_offer(%(request)s, %(max_wait_ms)s);

-- name: survey
SELECT sharek._survey(%(request)s);

-- name: log_match
SELECT sharek._log(%(entry)s);

-- name: old_matches
-- Locks a batch of matches to purge. One with a live booking stays.
SELECT id FROM sharek.match_log AS m
WHERE requested_at < %(before)s AND id > %(after)s
  AND NOT EXISTS (SELECT FROM sharek.booking AS b WHERE b.match_id = m.id AND b.state IN ('confirmed', 'picked_up'))
ORDER BY id LIMIT %(limit)s FOR UPDATE;

-- name: time_ago
SELECT statement_timestamp() - %(age)s;

-- name: matches_of_rider
SELECT id FROM sharek.match_log WHERE rider_id = %(id)s FOR UPDATE;

-- name: live_booking_of_rider
SELECT id FROM sharek.booking WHERE match_id = ANY (%(ids)s) AND state IN ('confirmed', 'picked_up');

-- name: delete_matches
-- With their offers, and their bookings. A match that has been booked since it was chosen stays.
WITH free AS (
    SELECT id FROM unnest(%(ids)s::uuid[]) AS m (id)
    WHERE NOT EXISTS (SELECT FROM sharek.booking AS b WHERE b.match_id = m.id AND b.state IN ('confirmed', 'picked_up'))
), ended AS (DELETE FROM sharek.booking WHERE match_id IN (SELECT id FROM free) AND state IN ('completed', 'cancelled')),
   matches AS (DELETE FROM sharek.match_log WHERE id = ANY (ARRAY(SELECT id FROM free)) RETURNING 1)
SELECT count(*) FROM matches;

-- name: delete_offers_of_driver
WITH ended AS (DELETE FROM sharek.booking WHERE driver_id = %(id)s AND state IN ('completed', 'cancelled')),
     offers AS (DELETE FROM sharek.offer_log WHERE driver_id = %(id)s RETURNING 1)
SELECT count(*) FROM offers;
