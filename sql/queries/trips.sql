-- Planned trips.

-- name: plan_trips
SELECT index AS row_index, outcome, message FROM sharek._put_trips(%(rows)s::json);

-- name: trips
-- One by its id, or a page of them.
SELECT {fields} FROM sharek.trips
WHERE id > %(after)s AND (id = %(id)s OR %(id)s::text IS NULL)
  AND (driver_id = %(driver_id)s OR %(driver_id)s::text IS NULL)
ORDER BY id LIMIT %(limit)s;

-- name: lock_trips_by_id
SELECT sharek._lock_trips(%(ids)s);

-- name: day_of_run
-- The date itself, if the trip has a run then; without a date, the nearest.
SELECT CASE WHEN %(day)s::date IS NULL THEN sharek._nearest_day(t)
            WHEN sharek._runs_on(%(day)s, dates, weekdays, skip)
                 OR EXISTS (SELECT FROM sharek._dated_run WHERE trip_id = t.id AND day = %(day)s) THEN %(day)s END
FROM sharek._trip AS t WHERE id = %(id)s;

-- name: cancel_trip
SELECT id FROM sharek._cancel_trip(%(id)s, %(day)s) AS id;

-- name: start_trip
-- No row comes back if the run has ended, or does not fit the network.
SELECT sharek._start(run) FROM sharek._run_of_trip(%(id)s, %(day)s) AS run WHERE run.id IS NOT NULL;

-- name: vacuum_trips
VACUUM (ANALYZE, SKIP_LOCKED) sharek._trip;
