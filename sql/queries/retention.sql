-- Upkeep, purging and erasing.

-- name: maintain
SELECT silent_drivers, overdue_bookings, past_runs, past_trips, unanswered_bookings, late_bookings, past_requests
FROM sharek.upkeep(%(most_runs)s::integer);

-- name: clear_silent
SELECT sharek._dismiss_silent();

-- name: time_ago
SELECT sharek._now() - %(age)s;

-- name: old_matches
-- Locks a batch of matches to purge. A booked one's age counts from its booking's end, or its date if that is later.
SELECT id FROM sharek.match_log AS m
WHERE requested_at < %(before)s AND id > %(after)s
  AND NOT EXISTS (
      SELECT FROM sharek.booking AS b
      WHERE b.match_id = m.id
        AND (sharek._is_live_booking(b.state) OR greatest(completed_at, cancelled_at, b.ready_at) > %(before)s))
ORDER BY id LIMIT %(limit)s FOR UPDATE;

-- name: begin_erasure
SELECT sharek._begin_erasure(%(id)s, %(is_driver)s);

-- name: is_behind
SELECT sharek._is_behind();

-- name: matches_of_rider
SELECT id FROM sharek.match_log WHERE rider_id = %(id)s ORDER BY id FOR UPDATE;

-- name: live_booking_of_matches
SELECT id FROM sharek.booking WHERE match_id = ANY (%(ids)s) AND sharek._is_live_booking(state);

-- name: live_booking_of_driver
SELECT id FROM sharek.booking WHERE driver_id = %(id)s AND sharek._is_live_booking(state);

-- name: delete_matches
-- With their offers, and their bookings. A match that has been booked since it was chosen stays.
WITH free AS (
    SELECT id FROM unnest(%(ids)s::uuid[]) AS m (id)
    WHERE NOT EXISTS (SELECT FROM sharek.booking AS b WHERE b.match_id = m.id AND sharek._is_live_booking(b.state))
), ended AS (DELETE FROM sharek.booking WHERE match_id IN (SELECT id FROM free) AND NOT sharek._is_live_booking(state)),
   matches AS (DELETE FROM sharek.match_log WHERE id = ANY (ARRAY(SELECT id FROM free)) RETURNING 1)
SELECT count(*) FROM matches;

-- name: forget_last_stops
-- A run without reports is placed at its last stop. If that was one of these riders', it goes back to its origin, or
-- without a trip on to its next stop.
UPDATE sharek._dated_run AS run
SET served_at = coalesce((SELECT origin FROM sharek._trip WHERE id = run.trip_id),
                         (SELECT location FROM sharek._stop WHERE run_id = run.id AND place = 1))
FROM sharek.booking AS b JOIN sharek.match_log AS m ON m.id = b.match_id
WHERE m.id = ANY (%(ids)s) AND run.id = b.run_id
  AND (run.served_at::point ~= m.origin::point OR run.served_at::point ~= m.destination::point);

-- name: blank_receipts
-- Their keys stay used, so that a retry does not bring the person back.
UPDATE sharek._receipt SET note = '', people = '{}' WHERE sharek._digest(%(id)s) = ANY (people);

-- name: erase_driver
WITH live AS (DELETE FROM sharek.driver WHERE id = %(id)s),
     trips AS (DELETE FROM sharek._trip WHERE driver_id = %(id)s),
     runs AS (DELETE FROM sharek._dated_run WHERE driver_id = %(id)s),
     memo AS (UPDATE sharek._driver_memo SET is_erased = true, reported_at = NULL
              WHERE digest = sharek._digest(%(id)s)),
     ended AS (DELETE FROM sharek.booking WHERE driver_id = %(id)s AND NOT sharek._is_live_booking(state)),
     offers AS (DELETE FROM sharek.offer_log WHERE driver_id = %(id)s RETURNING 1)
SELECT count(*) FROM offers;
