-- Standing requests.

-- name: post_requests
SELECT index AS row_index, outcome, message FROM sharek._put_requests(%(rows)s::json);

-- name: lock_requests_by_id
SELECT count(*) FROM sharek._network_to_write(),
     LATERAL (SELECT FROM sharek._standing WHERE id = ANY (%(ids)s) ORDER BY id FOR NO KEY UPDATE) AS locked;

-- name: vacuum_requests
VACUUM (ANALYZE, SKIP_LOCKED) sharek._standing;

-- name: standing_requests
-- One by its id, or a page of them.
SELECT {fields} FROM sharek.standing_requests
WHERE id > %(after)s AND (id = %(id)s OR %(id)s::text IS NULL)
  AND (rider_id = %(rider_id)s OR %(rider_id)s::text IS NULL)
ORDER BY id LIMIT %(limit)s;

-- name: asks_for_date
SELECT sharek._runs_on(%(day)s, dates, weekdays, '{}') FROM sharek._standing WHERE id = %(id)s;

-- name: cancel_request
SELECT id FROM sharek._cancel_request(%(id)s, %(day)s) AS id;

-- name: skip_booked_date
SELECT sharek._skip_date(request_id, request_date) FROM sharek.booking WHERE id = %(id)s;

-- name: request_ids
SELECT id FROM sharek._standing ORDER BY id;

-- name: refit_requests
SELECT id, message FROM sharek._refit_requests(%(ids)s);

-- name: purge_requests
SELECT sharek._purge_requests(%(before)s);

-- name: erase_from_requests
SELECT sharek._erase_from_requests(%(rider_id)s, %(driver_id)s);

-- name: conditions
SELECT sharek._conditions();

-- name: requests_near
SELECT sharek._requests_near(%(trip_id)s, %(only_unserved)s);

-- name: riders
SELECT id, rider_id, origin::point, destination::point,
       edge_id, offset_cm, xy, goal_edge_id, goal_offset_cm, goal_xy,
       trip_cm, trip_ms, budget_cm, max_wait_ms, max_arrival_ms, max_delay_ms, party_size, is_by_deadline,
       last_day, days, ready_ms, due_ms
FROM (SELECT (standing).*, budget_cm, last_day, days, ready_ms, due_ms FROM sharek._riders(%(ids)s)) AS rider;

-- name: ring_of_trips
SELECT * FROM sharek._ring_of_trips(%(network_id)s, %(trip_ids)s, %(days)s, %(request_id)s);

-- name: open_dates
SELECT dated.*, sharek._horizon_end(standing, horizon) AS last_day, tried_through
FROM sharek._standing AS standing, sharek.settings, sharek._open_dates(standing, horizon) AS dated WHERE id = %(id)s;

-- name: claim_series
SELECT sharek._claim_series(%(id)s, ARRAY[%(trip_id)s]);

-- name: try_series
SELECT sharek._try_series(%(id)s);

-- name: due_series
SELECT id FROM sharek._due_series(%(after)s, %(limit)s) AS id;

-- name: quote_date
SELECT gone, is_near, opened, (ring).* FROM sharek._quote_date(%(id)s, %(trip_id)s, %(terms)s);

-- name: begin_series
SELECT sharek._begin_series(%(id)s, %(trip_id)s, %(through)s);

-- name: note_tried
SELECT sharek._note_tried(%(id)s, %(through)s);

-- name: answer_series
SELECT sharek._answer_series(%(id)s);

-- name: tell_unserved
SELECT sharek._tell_unserved(%(id)s, %(day)s, %(trip_id)s, %(reason)s);

-- name: last_change
-- No row comes back while there is nothing to look at.
SELECT coalesce(last_id, 0) FROM (SELECT max(id) FROM sharek._change) AS changes (last_id)
WHERE (last_id IS NOT NULL OR (SELECT min(look_at) FROM sharek._watch) <= sharek._now())
  AND EXISTS (SELECT FROM sharek._standing);

-- name: try_alerts
SELECT sharek._try_alerts();

-- name: take_changes
SELECT sharek._take_changes(%(last_id)s, %(most)s, %(most_trips)s);

-- name: due_watches
SELECT sharek._due_watches(%(most)s);

-- name: watches
SELECT key, id, look_at = '-infinity' AS is_stale, served, unserved,
       ARRAY(SELECT id FROM sharek._trip WHERE key = ANY (trip_keys)) AS trips,
       (SELECT tried_through FROM sharek._series WHERE request_id = id LIMIT 1) AS tried_through
FROM sharek._standing JOIN sharek._watch ON request_key = key WHERE id = ANY (%(ids)s);

-- name: store_watches
SELECT sharek._store_watches(%(watches)s);
