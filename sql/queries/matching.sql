-- A match, and its log. `request` is the text that first_ring returned.

-- name: first_ring
-- These are on a match's path, so they go straight to libpq, with numbered parameters in text form.
SELECT sharek._first_ring($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- name: next_ring
SELECT sharek._ring($1, $2, $3, $4, $5);

-- name: why_no_offer
SELECT to_json(sharek._why_no_offer($1, $2));

-- name: survey
SELECT sharek._survey($1);

-- name: log_match
SELECT sharek._log($1);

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
