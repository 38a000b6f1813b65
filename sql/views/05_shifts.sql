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
        SELECT way, person_id, trip_id, depart_at, length_cm, NULL, NULL FROM sharek._car
        WHERE shift_id = shift.id AND NOT is_cancelled
        UNION ALL
        SELECT way, booking.driver_id, booking.trip_id, told_at, NULL, price, booking.currency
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
COMMENT ON COLUMN sharek.shifts.reason IS 'If unserved, what is in the way; or stranded, if the person is at work.';
COMMENT ON COLUMN sharek.shifts.in_driver_id IS 'Who drives the person to work, which may be themselves.';
COMMENT ON COLUMN sharek.shifts.out_driver_id IS 'Who drives the person home.';
COMMENT ON COLUMN sharek.shifts.in_trip_id IS 'The trip of the car to work.';
COMMENT ON COLUMN sharek.shifts.out_trip_id IS 'The trip of the car home.';
COMMENT ON COLUMN sharek.shifts.in_at IS 'When the person leaves home, as they were last told.';
COMMENT ON COLUMN sharek.shifts.out_at IS 'When the person leaves work, likewise.';
COMMENT ON COLUMN sharek.shifts.driven_m IS 'The length of both their cars, if they drive.';
COMMENT ON COLUMN sharek.shifts.fare IS 'What their rides cost together, if they ride.';
COMMENT ON COLUMN sharek.shifts.currency IS 'The currency of the fare.';

CREATE OR REPLACE VIEW sharek.sheets AS
SELECT car.trip_id, place::integer, car.driver_id, car.way, car.day, car.time_zone, kind, sharek._moment(at_ms) AS at,
       booking_id, ride.rider_id,
       CASE kind WHEN 'start' THEN car.origin WHEN 'pickup' THEN ride.origin WHEN 'drop_off' THEN ride.destination
                 ELSE car.destination END::geometry(Point, 4326) AS location,
       (SELECT note FROM sharek._shift WHERE id = ride.shift_id COLLATE "C") AS note, car.shift_id
FROM sharek._car AS car
CROSS JOIN ROWS FROM (jsonb_to_recordset(stops) AS (kind text, booking_id uuid, at_ms bigint))
    WITH ORDINALITY AS stop (kind, booking_id, at_ms, place)
LEFT JOIN LATERAL (SELECT * FROM sharek.booking WHERE id = booking_id OFFSET 0) AS ride ON true
WHERE NOT is_cancelled AND car.driver_id IS NOT NULL
  AND (booking_id IS NULL OR state <> 'cancelled' AND rider_id IS NOT NULL);

COMMENT ON VIEW sharek.sheets IS 'A row per stop of each car of a booked seating.';
COMMENT ON COLUMN sharek.sheets.trip_id IS 'The car.';
COMMENT ON COLUMN sharek.sheets.place IS 'The order of its stops.';
COMMENT ON COLUMN sharek.sheets.driver_id IS 'Its driver.';
COMMENT ON COLUMN sharek.sheets.way IS 'in or out.';
COMMENT ON COLUMN sharek.sheets.day IS 'The date of the driver''s shift.';
COMMENT ON COLUMN sharek.sheets.time_zone IS 'The zone of that shift.';
COMMENT ON COLUMN sharek.sheets.kind IS 'start, pickup, drop_off or destination.';
COMMENT ON COLUMN sharek.sheets.at IS 'When the car is to be there.';
COMMENT ON COLUMN sharek.sheets.booking_id IS 'The booking of a pickup or a drop-off.';
COMMENT ON COLUMN sharek.sheets.rider_id IS 'Its rider.';
COMMENT ON COLUMN sharek.sheets.location IS 'The place, as given.';
COMMENT ON COLUMN sharek.sheets.note IS 'The note of that rider''s shift.';
COMMENT ON COLUMN sharek.sheets.shift_id IS 'The driver''s shift.';

-- A fare counts on its car's date for both sides, so that any dates' balances sum to zero.
CREATE OR REPLACE VIEW sharek.ledger AS
SELECT day, person_id, coalesce(entry.currency, settings.currency) AS currency, sum(shifts)::integer AS shifts,
       sum(unserved)::integer AS unserved, sum(cars)::integer AS cars, sum(rides)::integer AS rides,
       sum(driven_cm) / 100::float8 AS driven_m, count(*) FILTER (WHERE alone_cm IS NOT NULL)::integer AS cars_alone,
       coalesce(sum(alone_cm), 0) / 100::float8 AS alone_m, sum(driven_cm) * min(co2_g_per_km) / 1e8 AS co2_kg,
       (coalesce(sum(alone_cm), 0) - sum(driven_cm)) * min(co2_g_per_km) / 1e8 AS co2_saved_kg,
       sum(owes + zero) AS owes, sum(is_owed + zero) AS is_owed, sum(is_owed - owes + zero) AS balance
FROM (
    SELECT day, person_id, NULL, 1, (state = 'unserved')::integer, 0, 0, 0,
           sharek._alone_cm(id, role, alone_cm, only_left => false), 0::numeric, 0::numeric
    FROM sharek._shift WHERE state <> 'open'
    UNION ALL
    SELECT day, person_id, NULL, 1, is_unserved::integer, 0, 0, 0, alone_cm, 0, 0 FROM sharek._tally
    UNION ALL
    SELECT day, driver_id COLLATE "C", currency, 0, 0, (way = 'in')::integer, 0, length_cm, NULL, 0, 0
    FROM sharek._car WHERE NOT is_cancelled
    UNION ALL
    SELECT day, side.person_id COLLATE "C", ride.currency, 0, 0, 0, side.rides, 0, NULL, side.owes, side.is_owed
    FROM sharek._car AS car JOIN sharek.booking AS ride USING (run_id)
    CROSS JOIN LATERAL (VALUES (rider_id, 1, price, 0), (ride.driver_id, 0, 0, price))
        AS side (person_id, rides, owes, is_owed)
    WHERE state <> 'cancelled'
) AS entry (day, person_id, currency, shifts, unserved, cars, rides, driven_cm, alone_cm, owes, is_owed)
CROSS JOIN sharek.settings CROSS JOIN round(0, currency_digits) AS zero  -- so that every sum has its digits
GROUP BY 1, 2, 3;

COMMENT ON VIEW sharek.ledger IS 'What the booked seatings come to: a row per date, person and currency.';
COMMENT ON COLUMN sharek.ledger.day IS 'The date of the shift; for a ride and its fare, of the driver''s shift.';
COMMENT ON COLUMN sharek.ledger.person_id IS 'The person; NULL for all who have been erased.';
COMMENT ON COLUMN sharek.ledger.currency IS 'The currency of the fares.';
COMMENT ON COLUMN sharek.ledger.shifts IS 'Their shifts that a seating took up.';
COMMENT ON COLUMN sharek.ledger.unserved IS 'Those of them that lack a ride.';
COMMENT ON COLUMN sharek.ledger.cars IS 'Those in which they drive, with or without riders.';
COMMENT ON COLUMN sharek.ledger.rides IS 'Their rides, each of one way.';
COMMENT ON COLUMN sharek.ledger.driven_m IS 'The length of their cars.';
COMMENT ON COLUMN sharek.ledger.cars_alone IS 'Their shifts in which they have a car, and so could drive alone.';
COMMENT ON COLUMN sharek.ledger.alone_m IS 'What they would drive then, for the ways that they go in a seating.';
COMMENT ON COLUMN sharek.ledger.co2_kg IS 'driven_m, at the setting co2_g_per_km.';
COMMENT ON COLUMN sharek.ledger.co2_saved_kg IS 'alone_m less driven_m, likewise.';
COMMENT ON COLUMN sharek.ledger.owes IS 'Their fares.';
COMMENT ON COLUMN sharek.ledger.is_owed IS 'Their riders'' fares.';
COMMENT ON COLUMN sharek.ledger.balance IS 'is_owed less owes.';
