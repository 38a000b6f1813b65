-- A registration is a live run. Offers and bookings belong to a run, and a live booking has its stops.

ALTER TABLE sharek.driver
    ADD parties        integer NOT NULL DEFAULT 0,
    ADD is_closed      boolean NOT NULL DEFAULT false,
    ADD has_arrived    boolean NOT NULL DEFAULT false,
    ADD detour_cm      bigint  NOT NULL DEFAULT 0,
    ADD rest_cm        integer NOT NULL DEFAULT 0,
    ADD next_edge_id   integer,
    ADD next_offset_cm integer,
    ADD by_source_cm   bigint,
    ADD by_target_cm   bigint,
    ADD run_id         uuid    NOT NULL DEFAULT gen_random_uuid(),
    ADD origin         point,
    ADD trip_id        text    COLLATE "C",
    ADD run_date       date,
    ALTER is_demo SET DEFAULT current_setting('sharek.demo', true) IS NOT DISTINCT FROM 'on',
    ALTER simulation SET DEFAULT nullif(current_setting('sharek.simulation', true), '')::uuid;
CREATE INDEX driver_simulation ON sharek.driver (simulation) WHERE simulation IS NOT NULL;

COMMENT ON COLUMN sharek.driver.trip_cm IS 'The road length from the position to the destination, by way of the stops unless is_closed.';
COMMENT ON COLUMN sharek.driver.seats IS 'Seats for riders.';
COMMENT ON COLUMN sharek.driver.parties IS 'The number of live bookings.';
COMMENT ON COLUMN sharek.driver.is_closed IS 'Whether it takes nobody else, as with a rider who does not share.';
COMMENT ON COLUMN sharek.driver.has_arrived IS 'Whether the last report was at the destination.';
COMMENT ON COLUMN sharek.driver.detour_cm IS 'What shared rides have used of max_detour_cm.';
COMMENT ON COLUMN sharek.driver.rest_cm IS 'The part of trip_cm that comes after the next stop.';
COMMENT ON COLUMN sharek.driver.next_edge_id IS 'The edge that the next stop is on; NULL if trip_cm passes none.';
COMMENT ON COLUMN sharek.driver.next_offset_cm IS 'How far along that edge the next stop is.';
COMMENT ON COLUMN sharek.driver.by_source_cm IS 'Internal: the length from its edge''s source to the next stop or the destination, if known.';
COMMENT ON COLUMN sharek.driver.by_target_cm IS 'Internal: the same from its edge''s target. With these, a move along the edge needs no labels.';
COMMENT ON COLUMN sharek.driver.run_id IS 'The run. It is new with every other trip that the driver registers.';
COMMENT ON COLUMN sharek.driver.origin IS 'The longitude and latitude where it was registered, if known.';
COMMENT ON COLUMN sharek.driver.trip_id IS 'The planned trip that was started, if any.';
COMMENT ON COLUMN sharek.driver.run_date IS 'Which of its dates.';

ALTER TABLE sharek.match_log
    ADD ready_at   timestamptz,
    ADD max_delay  interval,
    ADD network_id uuid,
    ALTER simulation SET DEFAULT nullif(current_setting('sharek.simulation', true), '')::uuid;

COMMENT ON COLUMN sharek.match_log.ready_at IS 'When the rider is ready, from which max_wait and max_arrival count; NULL for at once.';
COMMENT ON COLUMN sharek.match_log.max_delay IS 'How much longer than the direct drive a shared ride may take; NULL if the rider does not share.';
COMMENT ON COLUMN sharek.match_log.network_id IS 'Internal: the network that answered.';
COMMENT ON COLUMN sharek.match_log.reason IS 'Why there was no offer: no_route, no_drivers, max_wait, excluded, party_size, max_arrival, max_delay, other_riders, max_price or max_detour.';
COMMENT ON COLUMN sharek.match_log.fleet_size IS 'PostgreSQL''s estimate of the number of drivers and planned trips; NULL before it has one.';

ALTER TABLE sharek.offer_log
    ADD run_id      uuid,
    ADD trip_id     text COLLATE "C",
    ADD run_date    date,
    ADD depart_at   timestamptz,
    ADD pickup_at   timestamptz,
    ADD arrive_at   timestamptz,
    ADD ride_m      float8,
    ADD shared_with integer NOT NULL DEFAULT 0,
    ADD via         jsonb;

COMMENT ON COLUMN sharek.offer_log.wait IS 'From when the rider is ready until the pickup.';
COMMENT ON COLUMN sharek.offer_log.pickup_m IS 'The road length from the driver to the rider, by way of earlier stops.';
COMMENT ON COLUMN sharek.offer_log.return_m IS 'The road length from the rider''s destination to the driver''s, by way of later stops.';
COMMENT ON COLUMN sharek.offer_log.run_id IS 'The run. It, ride_m and the three times are NULL in rows from schema 0001.';
COMMENT ON COLUMN sharek.offer_log.trip_id IS 'The planned trip; NULL for a driver who only registered.';
COMMENT ON COLUMN sharek.offer_log.run_date IS 'Which of its dates.';
COMMENT ON COLUMN sharek.offer_log.depart_at IS 'When the driver would leave.';
COMMENT ON COLUMN sharek.offer_log.pickup_at IS 'When the rider would be picked up.';
COMMENT ON COLUMN sharek.offer_log.arrive_at IS 'When the rider would be dropped off.';
COMMENT ON COLUMN sharek.offer_log.ride_m IS 'The road length with the rider on board.';
COMMENT ON COLUMN sharek.offer_log.shared_with IS 'Other people who would be on board during the ride.';
COMMENT ON COLUMN sharek.offer_log.via IS 'Internal: the stops in order, by booking and not by place, so that an erased rider leaves none.';

ALTER TABLE sharek.booking
    ADD run_id    uuid,
    ADD trip_id   text COLLATE "C",
    ADD run_date  date,
    ADD is_shared boolean NOT NULL DEFAULT false,
    ADD pickup_by timestamptz,
    ADD arrive_by timestamptz,
    ADD detour_m  float8;
DROP INDEX sharek.booking_one_per_driver;
CREATE INDEX booking_live ON sharek.booking (driver_id) WHERE state IN ('confirmed', 'picked_up');
CREATE INDEX booking_shared_run ON sharek.booking (run_id) WHERE is_shared AND state = 'completed';
CREATE UNIQUE INDEX booking_one_private_per_run ON sharek.booking (run_id) WHERE state IN ('confirmed', 'picked_up') AND NOT is_shared;
CREATE UNIQUE INDEX booking_one_private_per_driver ON sharek.booking (driver_id)
    WHERE state IN ('confirmed', 'picked_up') AND NOT is_shared AND trip_id IS NULL;

COMMENT ON COLUMN sharek.booking.cancel_reason IS 'The caller''s words, or SHAREK''s: driver_silent, network_replaced, trip_cancelled or overdue.';
COMMENT ON COLUMN sharek.booking.run_id IS 'The run. It, the promises and detour_m are NULL in bookings that ended under schema 0001.';
COMMENT ON COLUMN sharek.booking.trip_id IS 'The planned trip that was booked; NULL for a driver who only registered.';
COMMENT ON COLUMN sharek.booking.run_date IS 'Which of its dates.';
COMMENT ON COLUMN sharek.booking.is_shared IS 'Whether the rider accepts company.';
COMMENT ON COLUMN sharek.booking.pickup_by IS 'The latest pickup that was promised.';
COMMENT ON COLUMN sharek.booking.arrive_by IS 'The latest drop-off that was promised; NULL if none was.';
COMMENT ON COLUMN sharek.booking.detour_m IS 'Its part of the run''s detour: what it added, and its share of what others'' cancellations did not save.';

CREATE TABLE sharek._stop (
    run_id     uuid    NOT NULL,
    place      integer NOT NULL,  -- from 1, without gaps
    booking_id uuid    NOT NULL REFERENCES sharek.booking ON DELETE CASCADE,
    seats      integer NOT NULL,  -- taken at a pickup; negative at a drop-off
    ready_ms   bigint,            -- since 1970; NULL at a drop-off
    due_ms     bigint,
    onward_cm  integer,           -- to the next stop or the destination; NULL if no road leads there
    onward_ms  bigint,
    edge_id    integer NOT NULL,
    offset_cm  integer NOT NULL,
    xy         point   NOT NULL,
    marks      integer[] NOT NULL,  -- landmark lengths
    location   geometry(Point, 4326) NOT NULL,
    kind       text    NOT NULL CHECK (kind IN ('pickup', 'drop_off')),
    PRIMARY KEY (booking_id, kind)
) WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.05);
ALTER TABLE sharek._stop ALTER marks SET STORAGE PLAIN;
CREATE INDEX stop_run ON sharek._stop (run_id);
COMMENT ON TABLE sharek._stop IS 'Internal: the pickups and drop-offs that are still to come. Read them through the view sharek.stops.';
