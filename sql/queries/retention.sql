-- Upkeep, purging and erasing.

-- name: maintain
SELECT silent_drivers, overdue_bookings, past_runs, past_trips FROM sharek.maintain();

-- name: clear_silent
SELECT sharek._clear_silent();

-- name: time_ago
SELECT sharek._now() - %(age)s;

-- name: old_matches
-- Locks a batch of matches to purge. One with a live booking stays.
SELECT id FROM sharek.match_log AS m
WHERE requested_at < %(before)s AND id > %(after)s
  AND NOT EXISTS (SELECT FROM sharek.booking AS b WHERE b.match_id = m.id AND sharek._is_live(b.state))
ORDER BY id LIMIT %(limit)s FOR UPDATE;

-- name: begin_erasure
SELECT sharek._begin_erasure(%(id)s, %(is_driver)s);

-- name: is_behind
SELECT sharek._is_behind();

-- name: matches_of_rider
SELECT id FROM sharek.match_log WHERE rider_id = %(id)s ORDER BY id FOR UPDATE;

-- name: live_booking_of_matches
SELECT id FROM sharek.booking WHERE match_id = ANY (%(ids)s) AND sharek._is_live(state);

-- name: live_booking_of_driver
SELECT id FROM sharek.booking WHERE driver_id = %(id)s AND sharek._is_live(state);

-- name: delete_matches
-- With their offers, and their bookings. A match that has been booked since it was chosen stays.
WITH free AS (
    SELECT id FROM unnest(%(ids)s::uuid[]) AS m (id)
    WHERE NOT EXISTS (SELECT FROM sharek.booking AS b WHERE b.match_id = m.id AND sharek._is_live(b.state))
), ended AS (DELETE FROM sharek.booking WHERE match_id IN (SELECT id FROM free) AND NOT sharek._is_live(state)),
   matches AS (DELETE FROM sharek.match_log WHERE id = ANY (ARRAY(SELECT id FROM free)) RETURNING 1)
SELECT count(*) FROM matches;

-- name: forget_last_stops
-- A run without reports is placed at its last stop. If that was one of these riders', it goes back to its origin.
UPDATE sharek._dated_run AS run SET served_at = trip.origin
FROM sharek._trip AS trip, sharek.booking AS b JOIN sharek.match_log AS m ON m.id = b.match_id
WHERE m.id = ANY (%(ids)s) AND run.id = b.run_id AND trip.id = run.trip_id
  AND (run.served_at::point ~= m.origin::point OR run.served_at::point ~= m.destination::point);

-- name: erase_driver
WITH live AS (DELETE FROM sharek.driver WHERE id = %(id)s),
     trips AS (DELETE FROM sharek._trip WHERE driver_id = %(id)s),
     runs AS (DELETE FROM sharek._dated_run WHERE driver_id = %(id)s),
     memo AS (UPDATE sharek._driver_memo SET is_erased = true, reported_at = NULL WHERE digest = sharek._digest(%(id)s)),
     ended AS (DELETE FROM sharek.booking WHERE driver_id = %(id)s AND NOT sharek._is_live(state)),
     offers AS (DELETE FROM sharek.offer_log WHERE driver_id = %(id)s RETURNING 1)
SELECT count(*) FROM offers;
