-- Reading events.

-- name: has_unnumbered_events
SELECT EXISTS (SELECT FROM sharek._event WHERE position IS NULL ORDER BY position LIMIT 1 OFFSET 0);

-- name: number_events
SELECT sharek._number_events(%(may_wait)s);

-- name: events_after
SELECT {fields} FROM sharek.events WHERE position > %(after)s ORDER BY position LIMIT %(limit)s;

-- name: last_position
SELECT sharek._last_position();
