-- The fleet. `simulation` is NULL except in a simulation, which sees only its own drivers.

-- name: register
SELECT index, outcome, message FROM sharek._register(%(rows)s::json, %(is_snapshot)s, %(is_demo)s, %(simulation)s);

-- name: move
SELECT index, outcome, message FROM sharek._move(%(rows)s::json, %(max_lead)s, %(simulation)s);

-- name: driver
SELECT id, (location::point)[0], (location::point)[1], (destination::point)[0], (destination::point)[1],
       trip_m, seats, max_detour_m, heading, seen_at, status
FROM sharek._driver_status WHERE id = %(id)s AND simulation IS NOT DISTINCT FROM %(simulation)s;

-- name: drivers_after
-- A page of drivers, by id.
SELECT id, (location::point)[0], (location::point)[1], (destination::point)[0], (destination::point)[1],
       trip_m, seats, max_detour_m, heading, seen_at, status
FROM sharek._driver_status WHERE id > %(after)s AND simulation IS NOT DISTINCT FROM %(simulation)s
ORDER BY id LIMIT %(limit)s;

-- name: driver_standing
SELECT seats, status FROM sharek._driver_status WHERE id = %(id)s;

-- name: release_if_arrived
-- A driver who arrived while booked goes when the booking ends.
DELETE FROM sharek.driver AS d USING sharek.network AS n, sharek.settings AS s
WHERE d.id = %(id)s AND d.reported_at IS NOT NULL AND sharek._ground_m(n.radius_m, d.xy, d.goal_xy) <= s.arrival_m;

-- name: driver_positions
-- For the map: [id, lon, lat, status] of every driver, as JSON text.
SELECT coalesce(json_agg(json_build_array(id, (location::point)[0]::numeric(9, 6), (location::point)[1]::numeric(9, 6), status)), '[]')::text
FROM sharek.fleet;

-- name: count_drivers
SELECT status, count(*) FROM sharek.fleet GROUP BY status;

-- name: lock_driver
-- Bookings, moves and unregistering all take this lock first, so they pass each other in turn.
SELECT true FROM sharek.driver WHERE id = %(id)s AND simulation IS NOT DISTINCT FROM %(simulation)s FOR UPDATE;

-- name: lock_registrations
-- One batch of registrations at a time.
SELECT pg_advisory_xact_lock(hashtext('sharek'), hashtext('register'));

-- name: lock_drivers_by_id
SELECT count(*) FROM (SELECT FROM sharek.driver WHERE id = ANY (%(ids)s) ORDER BY id FOR NO KEY UPDATE) AS locked;

-- name: live_booking
SELECT id FROM sharek._live_booking WHERE driver_id = %(id)s;

-- name: delete_drivers
DELETE FROM sharek.driver WHERE id = ANY (%(ids)s);

-- name: long_silent
-- Locks the drivers who are due to be cleared away. One with a rider on board stays.
SELECT d.id FROM sharek.driver AS d, sharek.settings AS s
WHERE d.seen_at < statement_timestamp() - s.silent_after - s.clear_after
  AND NOT EXISTS (SELECT FROM sharek.booking AS b WHERE b.driver_id = d.id AND b.state = 'picked_up')
FOR UPDATE OF d SKIP LOCKED;

-- name: dismiss
SELECT * FROM sharek._dismiss(%(ids)s, %(reason)s);

-- name: vacuum_drivers
VACUUM (ANALYZE, SKIP_LOCKED) sharek.driver;

-- name: end_simulation
-- Removes every trace of one. Its offers go with its matches.
WITH drivers AS (DELETE FROM sharek.driver WHERE simulation = %(simulation)s),
     matches AS (DELETE FROM sharek.match_log WHERE simulation = %(simulation)s RETURNING id)
DELETE FROM sharek.booking WHERE match_id IN (SELECT id FROM matches);
