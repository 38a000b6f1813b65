-- Each person's rides and drives. Their times are those that were told, so none moves unless its sequence grows.

CREATE OR REPLACE VIEW sharek._told_ride AS
SELECT id, run_id, rider_id, driver_id, state, origin, told_depart_at,
       coalesce(picked_up_at, told_at, ready_at + wait) AS starts_at, coalesce(completed_at, told_arrive_at) AS ends_at,
       (SELECT way FROM sharek._car WHERE run_id = ride.run_id) AS way, news.events,
       coalesce(news.last_at, confirmed_at) AS changed_at
FROM sharek.booking AS ride
CROSS JOIN LATERAL (SELECT count(*)::integer, max(at) FROM sharek._event WHERE booking_id = ride.id)
    AS news (events, last_at)
WHERE simulation IS NULL;
COMMENT ON VIEW sharek._told_ride IS 'Internal: the bookings, for sharek.calendar.';

CREATE OR REPLACE VIEW sharek.calendar AS
SELECT rider_id AS person_id, id, 'ride' AS kind, way,
       CASE state WHEN 'requested' THEN 'tentative' WHEN 'cancelled' THEN 'cancelled' ELSE 'confirmed' END AS status,
       events AS sequence, changed_at, starts_at, ends_at, array_remove(ARRAY[driver_id], NULL) AS with_ids,
       origin AS location
FROM sharek._told_ride WHERE rider_id IS NOT NULL
UNION ALL
SELECT driver_id, run_id, 'drive', NULL,
       CASE WHEN bool_or(sharek._is_agreed(state)) THEN 'confirmed' WHEN bool_or(state = 'requested') THEN 'tentative'
            ELSE 'cancelled' END,
       sum(events)::integer, max(changed_at),
       coalesce(min(least(told_depart_at, starts_at)) FILTER (WHERE state <> 'cancelled'),
                min(least(told_depart_at, starts_at))),
       coalesce(max(ends_at) FILTER (WHERE state <> 'cancelled'), max(ends_at)),
       array_remove(array_agg(CASE WHEN state <> 'cancelled' THEN rider_id END ORDER BY starts_at, id), NULL),
       NULL::geometry(Point, 4326)
FROM sharek._told_ride WHERE driver_id IS NOT NULL AND way IS NULL GROUP BY driver_id, run_id
UNION ALL
SELECT driver_id, id, 'drive', way, CASE WHEN is_cancelled THEN 'cancelled' ELSE 'confirmed' END,
       revision, revised_at, depart_at, arrive_at,
       ARRAY(SELECT rider_id FROM sharek.sheets
             WHERE shift_id = car.shift_id AND way = car.way AND kind = 'pickup' AND NOT car.is_cancelled
             ORDER BY place),
       origin
FROM sharek._car AS car WHERE driver_id IS NOT NULL;

COMMENT ON VIEW sharek.calendar IS 'A row per ride of a rider, and per booked run or seated car of a driver.';
COMMENT ON COLUMN sharek.calendar.person_id IS 'Whose it is.';
COMMENT ON COLUMN sharek.calendar.id IS 'The entry, for good. That of a ride is its booking''s.';
COMMENT ON COLUMN sharek.calendar.kind IS 'ride or drive.';
COMMENT ON COLUMN sharek.calendar.way IS 'in or out, if it is of a seating.';
COMMENT ON COLUMN sharek.calendar.status IS 'tentative until the driver has answered, confirmed or cancelled.';
COMMENT ON COLUMN sharek.calendar.sequence IS 'It grows with each change.';
COMMENT ON COLUMN sharek.calendar.changed_at IS 'When the last was.';
COMMENT ON COLUMN sharek.calendar.starts_at IS 'The pickup, or the departure.';
COMMENT ON COLUMN sharek.calendar.ends_at IS 'The arrival; for a drive that no seating made, the last drop-off.';
COMMENT ON COLUMN sharek.calendar.with_ids IS 'The driver, or the riders in the order of their pickups.';
COMMENT ON COLUMN sharek.calendar.location IS 'Where the person sets out; NULL for a drive that no seating made.';
