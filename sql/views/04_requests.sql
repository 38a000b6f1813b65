-- Standing requests, with what is booked of them and what is not.

CREATE OR REPLACE VIEW sharek.standing_requests AS
SELECT id, rider_id, origin, destination,
       CASE WHEN NOT is_by_deadline THEN lower(dates) + local_time END AS ready_at,
       lower(dates) + local_time + CASE WHEN is_by_deadline THEN 0 ELSE due_after_ms END * interval '1 millisecond'
           AS arrive_by,
       time_zone,
       CASE WHEN is_weekly THEN sharek._weekday_names(weekdays) ELSE '{}' END AS weekdays,
       CASE WHEN is_weekly THEN upper(dates) - 1 END AS until, skip,
       max_wait_ms * interval '1 millisecond' AS max_wait, max_price,
       max_arrival_ms * interval '1 millisecond' AS max_arrival, max_delay_ms * interval '1 millisecond' AS max_delay,
       party_size, exclude, tags, requires, trip_cm / 100::float8 AS trip_m,
       coalesce(problem, sharek._zone_problem(time_zone) COLLATE "default") AS problem,
       ARRAY(SELECT trip_id FROM sharek._series WHERE request_id = standing.id ORDER BY place) AS trip_ids,
       declined AS declined_by,
       ARRAY(SELECT request_date FROM sharek.booking
             WHERE request_id = standing.id AND state IN ('requested', 'confirmed', 'picked_up') ORDER BY 1)
           AS booked_dates,
       sharek._open_days(id) AS open_dates,
       ARRAY(SELECT day FROM unnest(sharek._open_days(id)) AS day
             WHERE problem IS NOT NULL OR day IN (SELECT unnest(unserved) FROM sharek._watch WHERE request_key = key))
           AS unmatched_dates
FROM sharek._standing AS standing;

COMMENT ON VIEW sharek.standing_requests IS 'A row per standing request. Its dates are those of its own local time.';
COMMENT ON COLUMN sharek.standing_requests.id IS 'The request.';
COMMENT ON COLUMN sharek.standing_requests.rider_id IS 'Its rider, if it names one.';
COMMENT ON COLUMN sharek.standing_requests.origin IS 'Where the rider waits, as given.';
COMMENT ON COLUMN sharek.standing_requests.destination IS 'Where the rider goes, as given.';
COMMENT ON COLUMN sharek.standing_requests.ready_at IS
    'When the rider is ready on its first date, on the clock of time_zone; NULL with arrive_by alone.';
COMMENT ON COLUMN sharek.standing_requests.arrive_by IS 'The latest drop-off, on the same clock; NULL for none.';
COMMENT ON COLUMN sharek.standing_requests.time_zone IS 'A name like Europe/Rome.';
COMMENT ON COLUMN sharek.standing_requests.weekdays IS 'Such as {mon,fri}; empty for a request for one date.';
COMMENT ON COLUMN sharek.standing_requests.until IS 'The last date of a weekly request; NULL for no end.';
COMMENT ON COLUMN sharek.standing_requests.skip IS
    'Dates that it leaves out, those that its rider cancelled included.';
COMMENT ON COLUMN sharek.standing_requests.max_wait IS 'The longest wait that the rider accepts.';
COMMENT ON COLUMN sharek.standing_requests.max_price IS 'The highest price of one date.';
COMMENT ON COLUMN sharek.standing_requests.max_arrival IS 'The longest time until drop-off, if the rider set one.';
COMMENT ON COLUMN sharek.standing_requests.max_delay IS
    'How much longer a shared ride may take; NULL if the rider does not share.';
COMMENT ON COLUMN sharek.standing_requests.party_size IS 'The seats that the rider needs.';
COMMENT ON COLUMN sharek.standing_requests.exclude IS 'Drivers whom the rider does not want.';
COMMENT ON COLUMN sharek.standing_requests.tags IS 'What the rider is.';
COMMENT ON COLUMN sharek.standing_requests.requires IS 'The tags that a driver must have.';
COMMENT ON COLUMN sharek.standing_requests.trip_m IS 'The road length; NULL if it does not fit the network.';
COMMENT ON COLUMN sharek.standing_requests.problem IS
    'Why it gets no offers: it is off the network, or its zone is unknown.';
COMMENT ON COLUMN sharek.standing_requests.trip_ids IS 'The trips whose later dates upkeep books for it.';
COMMENT ON COLUMN sharek.standing_requests.declined_by IS 'Drivers who have declined it, and are not offered again.';
COMMENT ON COLUMN sharek.standing_requests.booked_dates IS 'The dates that have a live booking.';
COMMENT ON COLUMN sharek.standing_requests.open_dates IS
    'The dates within the horizon that are not past, skipped or booked.';
COMMENT ON COLUMN sharek.standing_requests.unmatched_dates IS
    'Those of them that no trip could serve when upkeep last looked.';
