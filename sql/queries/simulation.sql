-- Simulations and the demo. Column defaults and sharek._simulation read the settings that mark their transactions.

-- name: mark_transaction
SELECT set_config(key, value, true) FROM json_each_text(%(marks)s::json);

-- name: end_simulation
-- Removes every trace of one. Its offers go with its matches.
WITH drivers AS (DELETE FROM sharek.driver WHERE simulation = %(simulation)s),
     runs AS (DELETE FROM sharek._dated_run WHERE simulation = %(simulation)s),
     memos AS (DELETE FROM sharek._driver_memo WHERE simulation = %(simulation)s),
     stops AS (DELETE FROM sharek._stop USING sharek.booking WHERE id = booking_id AND simulation = %(simulation)s),
     matches AS (DELETE FROM sharek.match_log WHERE simulation = %(simulation)s)
DELETE FROM sharek.booking WHERE simulation = %(simulation)s;

-- name: keep_demo_drivers
-- Like imported ones, they do not expire until they first move.
UPDATE sharek.driver SET seen_at = NULL WHERE is_demo AND reported_at IS NULL;

-- name: present
SELECT sharek._now();

-- name: timed_path
SELECT geom, line, length_cm, from_cm, to_cm, free_ms
FROM sharek._timed_path(%(from_lon)s, %(from_lat)s, %(heading)s, %(from_stop)s, %(to_lon)s, %(to_lat)s, %(to_stop)s);
