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

-- name: claim_request
SELECT sharek._claim_request(%(id)s) FROM sharek._network_to_write();

-- name: delete_request
DELETE FROM sharek._standing WHERE id = %(id)s;

-- name: waiting_bookings
-- Of a request, on one date or on all.
SELECT id FROM sharek.booking
WHERE request_id = %(id)s AND state IN ('requested', 'confirmed') AND request_date = coalesce(%(day)s, request_date)
ORDER BY request_date;

-- name: skip_date
SELECT sharek._skip_date(%(id)s, %(day)s);

-- name: skip_booked_date
SELECT sharek._skip_date(request_id, request_date) FROM sharek.booking WHERE id = %(id)s;

-- name: request_ids
SELECT id FROM sharek._standing ORDER BY id;

-- name: refit_requests
SELECT id, message FROM sharek._refit_requests(%(ids)s);

-- name: purge_requests
SELECT sharek._purge_requests(%(before)s);

-- name: end_series_of_driver
SELECT sharek._end_series(id, 'driver_erased') FROM sharek._trip WHERE driver_id = %(id)s;

-- name: erase_from_requests
SELECT sharek._erase_from_requests(%(rider_id)s, %(driver_id)s);

-- name: conditions
-- What all quotes rest on.
SELECT net.id AS network_id, CASE WHEN speed_kmh IS NOT NULL THEN fastest_pace END AS pace,
       sharek._conditions(settings, sharek._timing(settings)) AS conditions, sharek._margin() AS margin,
       sharek._code_version() AS code_version
FROM sharek._network() AS net, sharek.settings;

-- name: requests_near
SELECT sharek._requests_near(%(trip_id)s, %(only_unserved)s);

-- name: riders
-- Those of some requests that fit the network, with their open dates.
SELECT id, rider_id, origin::point, destination::point,
       edge_id, offset_cm, xy, goal_edge_id, goal_offset_cm, goal_xy,
       trip_cm, trip_ms, max_wait_ms, max_arrival_ms, max_delay_ms, party_size, is_by_deadline,
       sharek._budget_cm(max_price, price_per_km, currency_digits) AS budget_cm,
       sharek._horizon_end(standing, horizon) AS last_day, days, ready_ms, due_ms, refusals
FROM sharek._standing AS standing, sharek.settings, sharek._open_dates(standing, horizon)
WHERE id = ANY (%(ids)s) AND problem IS NULL;

-- name: ring_of_trips
SELECT * FROM sharek._ring_of_trips(%(network_id)s, %(trip_ids)s, %(days)s, %(request_id)s);

-- name: days_near
/* prepared */
SELECT * FROM sharek._days_near(%(request)s::text::sharek._request, %(detour_cm)s, %(after_ms)s, %(before_ms)s);

-- name: open_dates
SELECT dated.*, sharek._horizon_end(standing, horizon) AS last_day, tried_through,
       ARRAY(SELECT unnest(untried) FROM sharek._series WHERE request_id = id) AS untried
FROM sharek._standing AS standing, sharek.settings, sharek._open_dates(standing, horizon) AS dated WHERE id = %(id)s;

-- name: claim_series
SELECT sharek._claim_series(%(id)s, ARRAY[%(trip_id)s]);

-- name: try_series
SELECT sharek._try_series(%(id)s);

-- name: due_series
-- The requests whose series have a date to try, the oldest series first. One that waits for an answer is left out.
WITH due AS MATERIALIZED (
    SELECT id, time_zone FROM sharek._standing
    WHERE extend_at <= sharek._now() OR tried_horizon < (SELECT horizon FROM sharek.settings)
       OR id = ANY (ARRAY(SELECT request_id FROM sharek._series WHERE untried <> '{}')))
SELECT id FROM due
WHERE sharek._zone(time_zone) IS NOT NULL
  AND NOT EXISTS (SELECT FROM sharek.booking WHERE request_id = due.id AND state = 'requested')
ORDER BY (SELECT min(place) FROM sharek._series WHERE request_id = id), id LIMIT %(limit)s;

-- name: older_series
SELECT * FROM sharek._older_series(%(id)s, %(trip_id)s, %(day)s);

-- name: quote_date
SELECT gone, is_near, opened, (ring).* FROM sharek._quote_date(%(id)s, %(trip_id)s, %(terms)s);

-- name: begin_series
-- Returns how far an earlier series of the request has been tried, if it has one.
WITH begun AS (
    INSERT INTO sharek._series (request_id, trip_id)
    SELECT %(id)s, id FROM sharek._trip WHERE id = %(trip_id)s AND is_weekly
    ON CONFLICT DO NOTHING)
SELECT tried_through FROM sharek._standing JOIN sharek._series ON request_id = id WHERE id = %(id)s;

-- name: note_tried
SELECT sharek._note_tried(%(id)s, %(through)s);

-- name: keep_untried
UPDATE sharek._series SET untried = %(days)s::date[] WHERE request_id = %(id)s AND untried <> '{}';

-- name: accept_series
UPDATE sharek._series SET is_accepted = true WHERE request_id = %(id)s AND trip_id = %(trip_id)s;

-- name: decline_driver
-- The request gets none of that driver's trips any more.
WITH noted AS (
    UPDATE sharek._standing SET declined = array_remove(declined, %(driver_id)s) || %(driver_id)s::text
    WHERE id = %(id)s)
DELETE FROM sharek._series USING sharek._trip AS trip
WHERE request_id = %(id)s AND trip.id = trip_id AND driver_id = %(driver_id)s;

-- name: unanswered_dates
SELECT id, sharek._answer_by(booking, answer_within) <= sharek._now() AS has_lapsed
FROM sharek.booking, sharek.settings
WHERE request_id = %(id)s AND trip_id = %(trip_id)s AND state = 'requested'
ORDER BY request_date;

-- name: tell_unserved
SELECT sharek._tell_unserved(%(id)s, %(day)s, %(trip_id)s, %(reason)s);

-- name: last_change
-- No row comes back while there is nothing to look at.
SELECT coalesce(last_id, 0) FROM (SELECT max(id) FROM sharek._change) AS changes (last_id)
WHERE (last_id IS NOT NULL OR (SELECT min(look_at) FROM sharek._watch) <= sharek._now())
  AND EXISTS (SELECT FROM sharek._standing);

-- name: try_alerts
-- Whether this transaction may take a step. An import waits for its end.
SELECT pg_try_advisory_xact_lock(hashtext('sharek'), hashtext('alerts')) FROM sharek._network_to_write();

-- name: take_changes
SELECT sharek._take_changes(%(last_id)s, %(most)s, %(most_trips)s);

-- name: due_watches
SELECT sharek._due_watches(%(most)s);

-- name: look_again
UPDATE sharek._watch SET look_at = DEFAULT
WHERE request_key = ANY (ARRAY(SELECT key FROM sharek._standing WHERE id = ANY (%(ids)s)));

-- name: watches
SELECT key, id, look_at = '-infinity' AS is_stale, served, unserved, unseen,
       ARRAY(SELECT id FROM sharek._trip WHERE key = ANY (trip_keys)) AS trips,
       (SELECT tried_through FROM sharek._series WHERE request_id = id LIMIT 1) AS tried_through
FROM sharek._standing JOIN sharek._watch ON request_key = key WHERE id = ANY (%(ids)s);

-- name: store_watches
SELECT sharek._store_watches(%(watches)s);
