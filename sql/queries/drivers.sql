-- The live drivers.

-- name: register
SELECT index AS row_index, outcome, message FROM sharek._register_drivers(%(rows)s::json, %(is_snapshot)s);

-- name: move
SELECT index AS row_index, outcome, message FROM sharek._move_drivers(%(rows)s::json, %(max_lead)s);

-- name: driver
SELECT {fields} FROM sharek._driver_status WHERE id = %(id)s AND simulation IS NOT DISTINCT FROM sharek._simulation();

-- name: drivers_after
-- A page of drivers, by id.
SELECT {fields} FROM sharek._driver_status WHERE id > %(after)s AND simulation IS NOT DISTINCT FROM sharek._simulation()
ORDER BY id LIMIT %(limit)s;

-- name: count_drivers
SELECT status, count(*) FROM sharek.fleet GROUP BY status;

-- name: lock_driver
-- Every booking changes its live driver's row, so this lock also fails in a transaction whose snapshot has missed one.
SELECT true FROM sharek.driver WHERE id = %(id)s AND simulation IS NOT DISTINCT FROM sharek._simulation() FOR UPDATE;

-- name: lock_registrations
-- One batch of drivers or trips at a time.
SELECT pg_advisory_xact_lock(hashtext('sharek'), hashtext('register'));

-- name: lock_drivers_by_id
SELECT count(*) FROM (SELECT FROM sharek.driver WHERE id = ANY (%(ids)s) ORDER BY id FOR NO KEY UPDATE) AS locked;

-- name: keeping_booking
SELECT sharek._keeping_booking(%(id)s);

-- name: leave_road
SELECT FROM sharek._leave_road(%(ids)s, %(why)s);

-- name: forget_last_report
UPDATE sharek._driver_memo SET reported_at = NULL WHERE digest = sharek._digest(%(id)s);

-- name: vacuum_drivers
VACUUM (ANALYZE, SKIP_LOCKED) sharek.driver;
