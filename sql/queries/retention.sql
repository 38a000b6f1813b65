-- Upkeep, purging and erasing.

-- name: clear_away
SELECT * FROM sharek._clear_away(%(most)s);

-- name: runs_to_watch
SELECT sharek._runs_to_watch(%(most)s);

-- name: find_late
SELECT sharek._find_late(%(ids)s, %(most)s);

-- name: clear_silent
SELECT sharek._dismiss_silent(NULL);

-- name: time_ago
SELECT sharek._now() - %(age)s;

-- name: purge_bookings
-- A batch of those after an id. A booking's age counts from its end, or from its date if that is later.
DELETE FROM sharek.booking WHERE id = ANY (ARRAY(
    SELECT id FROM sharek.booking
    WHERE id > %(after)s AND NOT sharek._is_live_booking(state)
      AND greatest(completed_at, cancelled_at, ready_at) <= %(before)s
    ORDER BY id LIMIT %(limit)s))
RETURNING id;

-- name: old_matches
-- Locks a batch of matches to purge.
SELECT id FROM sharek.match_log AS m
WHERE requested_at < %(before)s AND id > %(after)s AND NOT EXISTS (SELECT FROM sharek.booking WHERE match_id = m.id)
ORDER BY id LIMIT %(limit)s FOR UPDATE;

-- name: delete_matches
-- With their offers. A match that has been booked since it was chosen stays.
DELETE FROM sharek.match_log AS m
WHERE id = ANY (%(ids)s) AND NOT EXISTS (SELECT FROM sharek.booking WHERE match_id = m.id)
RETURNING id;

-- name: claim_person
SELECT sharek._claim_person(%(id)s);

-- name: begin_erasure
SELECT sharek._begin_erasure(%(id)s, %(is_driver)s);

-- name: is_behind
SELECT sharek._is_behind();

-- name: lock_matches_of_rider
SELECT count(*) FROM (SELECT FROM sharek.match_log WHERE rider_id = %(id)s ORDER BY id FOR UPDATE) AS locked;

-- name: live_bookings_of
SELECT id, state FROM sharek._live_bookings_of(%(rider_id)s, %(driver_id)s);

-- name: blank_receipts
-- Their keys stay used, so that a retry does not bring the person back.
UPDATE sharek._receipt SET note = '', people = '{}' WHERE sharek._digest(%(id)s) = ANY (people);

-- name: erase_rider
SELECT sharek._erase_rider(%(id)s);

-- name: erase_driver
SELECT sharek._erase_driver(%(id)s);
