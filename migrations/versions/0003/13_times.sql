-- Traffic, holds at stops, delays at junctions, and deadlines.

ALTER TABLE sharek.settings
    ADD stop_time       interval NOT NULL DEFAULT '0' CHECK (stop_time BETWEEN '0' AND '1 hour'),
    ADD traffic_zone    text,
    ADD traffic_factors float8[],
    ADD fastest_factor  float8   NOT NULL DEFAULT 1,
    ADD slowest_factor  float8   NOT NULL DEFAULT 1,
    ADD CONSTRAINT settings_traffic_check CHECK (
        (traffic_zone IS NULL) = (traffic_factors IS NULL) AND cardinality(traffic_factors) = 168
        AND fastest_factor BETWEEN 0.1 AND 1 AND fastest_factor <= ALL (traffic_factors)
        AND slowest_factor BETWEEN 1 AND 10 AND slowest_factor >= ALL (traffic_factors));
COMMENT ON COLUMN sharek.settings.stop_time IS 'How long a pickup or a drop-off holds the car.';
COMMENT ON COLUMN sharek.settings.traffic_zone IS 'Internal: whose clock the traffic follows; NULL with no traffic.';
COMMENT ON COLUMN sharek.settings.traffic_factors IS
    'Internal: one for each hour, from Monday 00:00. Read them through the view sharek.traffic.';
COMMENT ON COLUMN sharek.settings.fastest_factor IS 'Internal: the least of those, or 1 if that is less.';
COMMENT ON COLUMN sharek.settings.slowest_factor IS 'Internal: the greatest of those, or 1 if that is more.';

ALTER TABLE sharek.network ADD junction_delay interval NOT NULL DEFAULT '0';
COMMENT ON COLUMN sharek.network.junction_delay IS
    'What the edges'' times include for each junction. With 0, they include nothing for signals either.';

ALTER TABLE sharek.edge ADD is_fast boolean;
COMMENT ON COLUMN sharek.edge.is_fast IS
    'Internal: for the map, whether its own speed is over 45 km/h. If NULL, its times include no delay, and tell.';

-- The deadline is this long after the departure, on the local clock.
ALTER TABLE sharek._trip ADD due_after_ms integer CHECK (due_after_ms > 0);
CREATE INDEX trip_longest ON sharek._trip (longest_cm);

ALTER TABLE sharek.driver ADD due_ms bigint;
COMMENT ON COLUMN sharek.driver.due_ms IS 'Internal: the deadline of the planned trip that was started, if it has one.';

ALTER TABLE sharek._stop ADD is_by_deadline boolean NOT NULL DEFAULT false;

ALTER TABLE sharek.match_log ADD arrive_by timestamptz;
COMMENT ON COLUMN sharek.match_log.arrive_by IS 'The latest drop-off as a moment, if the rider set one.';
COMMENT ON COLUMN sharek.match_log.ready_at IS
    'When the rider is ready, from which max_wait and max_arrival count; NULL for at once, or for arrive_by alone.';
COMMENT ON COLUMN sharek.offer_log.wait IS
    'From when the rider is ready until the pickup. With arrive_by alone, from the pickup until the ideal one.';
