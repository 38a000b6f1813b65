-- The live drivers, the planned trips, and the stops of their runs.

CREATE OR REPLACE VIEW sharek._driver_status AS
SELECT id, location, destination, trip_cm / 100::float8 AS trip_m, seats, max_detour_cm / 100::float8 AS max_detour_m,
       heading, seen_at,
       CASE WHEN parties > 0 THEN 'booked'
            WHEN sharek._is_on_duty(seen_at, sharek._now() - (SELECT silent_after FROM sharek.settings))
                THEN 'available'
            ELSE 'silent' END AS status,
       simulation, run_id, trip_id, parties, approval, tags, requires
FROM sharek.driver;
COMMENT ON VIEW sharek._driver_status IS 'Internal: sharek.fleet, with simulated drivers too.';

CREATE OR REPLACE VIEW sharek.fleet AS
SELECT id, location, destination, trip_m, seats, max_detour_m, heading, seen_at, status, run_id, trip_id, parties,
       approval, tags, requires
FROM sharek._driver_status WHERE simulation IS NULL;

COMMENT ON VIEW sharek.fleet IS 'A row per registered driver.';
COMMENT ON COLUMN sharek.fleet.id IS 'The driver.';
COMMENT ON COLUMN sharek.fleet.location IS 'The last location, as reported.';
COMMENT ON COLUMN sharek.fleet.destination IS 'The destination, as given.';
COMMENT ON COLUMN sharek.fleet.trip_m IS 'The road length that is left, by way of the stops of riders who share.';
COMMENT ON COLUMN sharek.fleet.seats IS 'Seats for riders.';
COMMENT ON COLUMN sharek.fleet.max_detour_m IS 'The longest detour that the driver accepts; NULL for any.';
COMMENT ON COLUMN sharek.fleet.heading IS 'Degrees clockwise from north, if the last report had them.';
COMMENT ON COLUMN sharek.fleet.seen_at IS
    'When the driver last registered or reported; NULL for an imported one who has not moved.';
COMMENT ON COLUMN sharek.fleet.status IS
    'available, booked or silent. A booked driver is offered only to riders who share, and a silent one to nobody.';
COMMENT ON COLUMN sharek.fleet.run_id IS 'The run, as in offer_log and booking.';
COMMENT ON COLUMN sharek.fleet.trip_id IS 'The planned trip that the driver started, if any.';
COMMENT ON COLUMN sharek.fleet.parties IS 'The live bookings of the run.';
COMMENT ON COLUMN sharek.fleet.approval IS 'Whether bookings wait for the driver to accept them.';
COMMENT ON COLUMN sharek.fleet.tags IS 'What the driver and the car are.';
COMMENT ON COLUMN sharek.fleet.requires IS 'The tags that a rider must have.';

CREATE OR REPLACE VIEW sharek.trips AS
SELECT id, driver_id, origin, destination, lower(dates) + depart_time AS depart_at, time_zone,
       flex_ms * interval '1 millisecond' AS flex,
       CASE WHEN is_weekly THEN sharek._weekday_names(weekdays) ELSE '{}' END AS weekdays,
       CASE WHEN is_weekly THEN upper(dates) - 1 END AS until, skip,
       seats, max_detour_cm / 100::float8 AS max_detour_m, trip_cm / 100::float8 AS trip_m,
       coalesce(problem, sharek._zone_problem(time_zone) COLLATE "default") AS problem, approval,
       lower(dates) + depart_time + due_after_ms * interval '1 millisecond' AS arrive_by, tags, requires, shift_id
FROM sharek._trip;

COMMENT ON VIEW sharek.trips IS 'A row per planned trip.';
COMMENT ON COLUMN sharek.trips.id IS 'The trip.';
COMMENT ON COLUMN sharek.trips.driver_id IS 'Its driver.';
COMMENT ON COLUMN sharek.trips.origin IS 'Where it starts, as given.';
COMMENT ON COLUMN sharek.trips.destination IS 'Where it ends, as given.';
COMMENT ON COLUMN sharek.trips.depart_at IS 'Its first date and its time of departure, on the clock of time_zone.';
COMMENT ON COLUMN sharek.trips.time_zone IS 'A name like Europe/Rome.';
COMMENT ON COLUMN sharek.trips.flex IS 'How much later it may leave.';
COMMENT ON COLUMN sharek.trips.weekdays IS 'Such as {mon,fri}; empty for a trip that happens once.';
COMMENT ON COLUMN sharek.trips.until IS 'The last date of a weekly trip; NULL for no end.';
COMMENT ON COLUMN sharek.trips.skip IS 'Dates on which it does not run, those that were cancelled included.';
COMMENT ON COLUMN sharek.trips.seats IS 'Seats for riders.';
COMMENT ON COLUMN sharek.trips.max_detour_m IS 'The longest detour of one run; NULL for any.';
COMMENT ON COLUMN sharek.trips.trip_m IS 'The road length; NULL if it does not fit the network.';
COMMENT ON COLUMN sharek.trips.problem IS 'Why it is not offered: it is off the network, or its zone is unknown.';
COMMENT ON COLUMN sharek.trips.approval IS 'Whether bookings wait for the driver to accept them.';
COMMENT ON COLUMN sharek.trips.arrive_by IS 'The driver''s deadline for depart_at, on the same clock; NULL for none.';
COMMENT ON COLUMN sharek.trips.tags IS 'What the driver and the car are.';
COMMENT ON COLUMN sharek.trips.requires IS 'The tags that a rider must have.';
COMMENT ON COLUMN sharek.trips.shift_id IS 'Its driver''s shift, if it is a car of a seating. Then it is not offered.';

CREATE OR REPLACE VIEW sharek.stops AS
SELECT run.id AS run_id, run.driver_id, run.trip_id, run.day AS run_date, stop.place, stop.kind, stop.booking_id,
       ST_SetSRID(ST_MakePoint(stop.lon, stop.lat), 4326)::geometry(Point, 4326) AS location,
       stop.at, stop.due_at, stop.on_board
FROM sharek._dated_run AS run CROSS JOIN sharek._stops_ahead(run.id) AS stop
WHERE parties > 0 AND simulation IS NULL;

COMMENT ON VIEW sharek.stops IS 'What is left of each run that has a live booking: a row per stop.';
COMMENT ON COLUMN sharek.stops.run_id IS 'The run.';
COMMENT ON COLUMN sharek.stops.driver_id IS 'Its driver.';
COMMENT ON COLUMN sharek.stops.trip_id IS 'Its planned trip, if any.';
COMMENT ON COLUMN sharek.stops.run_date IS 'Which date of that trip.';
COMMENT ON COLUMN sharek.stops.place IS 'The order within the run, from 0.';
COMMENT ON COLUMN sharek.stops.kind IS 'start, pickup, drop_off or destination.';
COMMENT ON COLUMN sharek.stops.booking_id IS 'The booking that is picked up or dropped off.';
COMMENT ON COLUMN sharek.stops.location IS 'Where, as given.';
COMMENT ON COLUMN sharek.stops.at IS 'The present estimate of its time.';
COMMENT ON COLUMN sharek.stops.due_at IS 'The latest time that was promised, or the driver''s own deadline, if any.';
COMMENT ON COLUMN sharek.stops.on_board IS 'The riders in the car after this stop.';

CREATE OR REPLACE VIEW sharek.events AS
SELECT position, kind, at, booking_id, request_id, driver_id, rider_id, trip_id, run_date, reason, pickup_at,
       depart_at, arrive_at,
       (SELECT cancelled_by FROM sharek.booking WHERE kind = 'cancelled' AND id = booking_id) AS cancelled_by,
       shift_id
FROM sharek._event;

COMMENT ON VIEW sharek.events IS 'What riders and drivers are to be told: a row per event.';
COMMENT ON COLUMN sharek.events.position IS
    'Whoever goes on from the last that they saw gets each event once. It is NULL for a moment where writers collided.';
COMMENT ON COLUMN sharek.events.kind IS
    'The state that the booking took; or retimed, late, driver_late, offered, driving, not_driving or unserved.';
COMMENT ON COLUMN sharek.events.at IS 'When it happened.';
COMMENT ON COLUMN sharek.events.booking_id IS
    'The booking; NULL for driver_late, offered, driving, not_driving and unserved.';
COMMENT ON COLUMN sharek.events.request_id IS 'The standing request, if any.';
COMMENT ON COLUMN sharek.events.driver_id IS 'The driver; NULL once erased.';
COMMENT ON COLUMN sharek.events.rider_id IS 'The rider, if the request named one; NULL once erased.';
COMMENT ON COLUMN sharek.events.trip_id IS 'The planned trip, if any.';
COMMENT ON COLUMN sharek.events.run_date IS
    'Which of its dates. For offered and unserved, the request''s or the shift''s own date.';
COMMENT ON COLUMN sharek.events.reason IS
    'If cancelled, the cancel_reason, and likewise for not_driving. '
    'If late, the promise: pickup_by or arrive_by. If unserved, what was in the way.';
COMMENT ON COLUMN sharek.events.pickup_at IS 'The time of the pickup to tell the rider; NULL if it will not happen.';
COMMENT ON COLUMN sharek.events.depart_at IS 'The departure to tell the driver.';
COMMENT ON COLUMN sharek.events.arrive_at IS
    'The time of the drop-off; for driver_late and driving, of the driver''s own arrival.';
COMMENT ON COLUMN sharek.events.cancelled_by IS 'If cancelled: rider, driver or sharek.';
COMMENT ON COLUMN sharek.events.shift_id IS
    'In a seating, the rider''s shift; for driving and not_driving, the driver''s.';
