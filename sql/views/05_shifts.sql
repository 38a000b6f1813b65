-- Shifts, with what is booked for them.

CREATE OR REPLACE VIEW sharek.shifts AS
SELECT shift.id, person_id, home, work, role, day, shift.arrive_by, leave_at, time_zone, seats, shift.max_wait,
       shift.max_delay, max_detour_m, shift.tags, shift.requires, note, alone_cm / 100::float8 AS alone_m, problem,
       shift.state, reason, ways.*
FROM sharek._shift AS shift
LEFT JOIN LATERAL (
    SELECT min(driver_id) FILTER (WHERE way = 'in') AS in_driver_id,
           min(driver_id) FILTER (WHERE way = 'out') AS out_driver_id,
           min(trip_id) FILTER (WHERE way = 'in') AS in_trip_id, min(trip_id) FILTER (WHERE way = 'out') AS out_trip_id,
           min(at) FILTER (WHERE way = 'in') AS in_at, min(at) FILTER (WHERE way = 'out') AS out_at,
           sum(length_cm) / 100::float8 AS driven_m, sum(price) AS fare, min(currency) AS currency
    FROM (
        SELECT way, person_id, trip_id, depart_at, length_cm, NULL, NULL FROM sharek._car WHERE shift_id = shift.id
        UNION ALL
        SELECT way, driver_id, booking.trip_id, told_at, NULL, price, booking.currency
        FROM sharek.booking JOIN sharek._car USING (run_id) WHERE booking.shift_id = shift.id AND state <> 'cancelled'
    ) AS way (way, driver_id, trip_id, at, length_cm, price, currency)
) AS ways ON true;

COMMENT ON VIEW sharek.shifts IS 'A row per shift.';
COMMENT ON COLUMN sharek.shifts.id IS 'The shift, as in booking, trips and events.';
COMMENT ON COLUMN sharek.shifts.person_id IS 'Its person: a driver_id or a rider_id elsewhere.';
COMMENT ON COLUMN sharek.shifts.home IS 'Where the person lives, as given.';
COMMENT ON COLUMN sharek.shifts.work IS 'Where the person works, as given.';
COMMENT ON COLUMN sharek.shifts.role IS 'driver, rider or either.';
COMMENT ON COLUMN sharek.shifts.day IS 'The date of arrive_by, in time_zone.';
COMMENT ON COLUMN sharek.shifts.arrive_by IS 'When the person must be at work.';
COMMENT ON COLUMN sharek.shifts.leave_at IS 'When the person may leave.';
COMMENT ON COLUMN sharek.shifts.time_zone IS 'A name like Europe/Rome.';
COMMENT ON COLUMN sharek.shifts.seats IS 'Seats for riders, if the person drives.';
COMMENT ON COLUMN sharek.shifts.max_wait IS 'How much sooner the person may arrive, and how much later leave.';
COMMENT ON COLUMN sharek.shifts.max_delay IS 'How much longer than the direct one each way may take.';
COMMENT ON COLUMN sharek.shifts.max_detour_m IS 'The longest detour of one way, if the person drives; NULL for any.';
COMMENT ON COLUMN sharek.shifts.tags IS 'What the person and their car are.';
COMMENT ON COLUMN sharek.shifts.requires IS 'The tags that their driver, or each of their riders, must have.';
COMMENT ON COLUMN sharek.shifts.note IS 'Words for the driver, such as a name and a street.';
COMMENT ON COLUMN sharek.shifts.alone_m IS 'The road length to work and back; NULL if it does not fit the network.';
COMMENT ON COLUMN sharek.shifts.problem IS 'Why it does not fit the network.';
COMMENT ON COLUMN sharek.shifts.state IS 'open until a seating is booked, and then drives, rides or unserved.';
COMMENT ON COLUMN sharek.shifts.reason IS 'If unserved, what is in the way.';
COMMENT ON COLUMN sharek.shifts.in_driver_id IS 'Who drives the person to work, which may be themselves.';
COMMENT ON COLUMN sharek.shifts.out_driver_id IS 'Who drives the person home.';
COMMENT ON COLUMN sharek.shifts.in_trip_id IS 'The trip of the car to work.';
COMMENT ON COLUMN sharek.shifts.out_trip_id IS 'The trip of the car home.';
COMMENT ON COLUMN sharek.shifts.in_at IS 'When the person leaves home, as they were last told.';
COMMENT ON COLUMN sharek.shifts.out_at IS 'When the person leaves work, likewise.';
COMMENT ON COLUMN sharek.shifts.driven_m IS 'The length of both their cars, if they drive.';
COMMENT ON COLUMN sharek.shifts.fare IS 'What their rides cost together, if they ride.';
COMMENT ON COLUMN sharek.shifts.currency IS 'The currency of the fare.';
