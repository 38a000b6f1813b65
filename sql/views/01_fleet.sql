CREATE OR REPLACE VIEW sharek._driver_status AS
SELECT d.id, d.location, d.destination, d.trip_cm / 100::float8 AS trip_m, d.seats,
       d.max_detour_cm / 100::float8 AS max_detour_m, d.heading, d.seen_at,
       CASE WHEN (SELECT b.id FROM sharek._live_booking AS b WHERE b.driver_id = d.id) IS NOT NULL THEN 'booked'
            WHEN d.seen_at < statement_timestamp() - (SELECT silent_after FROM sharek.settings) THEN 'silent'
            ELSE 'available' END AS status,
       d.simulation
FROM sharek.driver AS d;
COMMENT ON VIEW sharek._driver_status IS 'Internal: sharek.fleet, with simulated drivers too.';

CREATE OR REPLACE VIEW sharek.fleet AS
SELECT id, location, destination, trip_m, seats, max_detour_m, heading, seen_at, status
FROM sharek._driver_status WHERE simulation IS NULL;

COMMENT ON VIEW sharek.fleet IS 'A row per registered driver.';
COMMENT ON COLUMN sharek.fleet.id IS 'The driver.';
COMMENT ON COLUMN sharek.fleet.location IS 'The last location, as reported.';
COMMENT ON COLUMN sharek.fleet.destination IS 'The destination, as given.';
COMMENT ON COLUMN sharek.fleet.trip_m IS 'The road length that is left.';
COMMENT ON COLUMN sharek.fleet.seats IS 'Free seats.';
COMMENT ON COLUMN sharek.fleet.max_detour_m IS 'The longest detour that the driver accepts; NULL for any.';
COMMENT ON COLUMN sharek.fleet.heading IS 'Degrees clockwise from north, if the last report had them.';
COMMENT ON COLUMN sharek.fleet.seen_at IS 'When the driver last registered or reported; NULL for an imported one who has not moved.';
COMMENT ON COLUMN sharek.fleet.status IS 'available, booked or silent. Only an available driver is offered.';
