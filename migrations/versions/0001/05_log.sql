-- The match log. A match only appends to it, and its ids rise with time, so its size costs a match nothing.

CREATE TABLE sharek.match_log (
    id           uuid        PRIMARY KEY,
    requested_at timestamptz NOT NULL DEFAULT statement_timestamp(),
    rider_id     text,
    origin       geometry(Point, 4326) NOT NULL,
    destination  geometry(Point, 4326) NOT NULL,
    max_wait     interval    NOT NULL,
    max_price    numeric     NOT NULL,
    max_arrival  interval,
    party_size   integer     NOT NULL,
    currency     text        NOT NULL,
    price_per_km numeric     NOT NULL,
    rider_trip_m float8,
    offers       integer     NOT NULL,
    reason       text,
    fleet_size   integer,
    phase_1_kept integer     NOT NULL,
    phase_2_kept integer     NOT NULL,
    rings        integer     NOT NULL,
    snap_time    interval    NOT NULL,
    phase_1_time interval    NOT NULL,
    phase_2_time interval    NOT NULL,
    phase_3_time interval    NOT NULL,
    simulation   uuid
);
CREATE INDEX match_log_requested_at ON sharek.match_log USING brin (requested_at) WITH (autosummarize = on);
CREATE INDEX match_log_rider ON sharek.match_log (rider_id) WHERE rider_id IS NOT NULL;
CREATE INDEX match_log_simulation ON sharek.match_log (simulation) WHERE simulation IS NOT NULL;

COMMENT ON TABLE sharek.match_log IS 'A row per request.';
COMMENT ON COLUMN sharek.match_log.id IS 'The match.';
COMMENT ON COLUMN sharek.match_log.requested_at IS 'When it was answered.';
COMMENT ON COLUMN sharek.match_log.rider_id IS 'The rider, if the caller named one.';
COMMENT ON COLUMN sharek.match_log.origin IS 'Where the rider waits, as given.';
COMMENT ON COLUMN sharek.match_log.destination IS 'Where the rider goes, as given.';
COMMENT ON COLUMN sharek.match_log.max_wait IS 'The longest wait that the rider accepts.';
COMMENT ON COLUMN sharek.match_log.max_price IS 'The highest price that the rider accepts.';
COMMENT ON COLUMN sharek.match_log.max_arrival IS 'The longest time until drop-off, if the rider set one.';
COMMENT ON COLUMN sharek.match_log.party_size IS 'The seats that the rider needs.';
COMMENT ON COLUMN sharek.match_log.currency IS 'The currency of max_price and of the offers.';
COMMENT ON COLUMN sharek.match_log.price_per_km IS 'The setting at the time.';
COMMENT ON COLUMN sharek.match_log.rider_trip_m IS 'The road length from origin to destination; NULL if no road leads there.';
COMMENT ON COLUMN sharek.match_log.offers IS 'The number of offers made.';
COMMENT ON COLUMN sharek.match_log.reason IS 'Why there was no offer: no_route, no_drivers, max_wait, max_arrival, max_price, party_size, max_detour or excluded.';
COMMENT ON COLUMN sharek.match_log.fleet_size IS 'PostgreSQL''s estimate of the number of drivers; NULL before it has one.';
COMMENT ON COLUMN sharek.match_log.phase_1_kept IS 'The most drivers that the spatial index returned at once, or phase_2_kept if that is more. It leaves out many who go another way.';
COMMENT ON COLUMN sharek.match_log.phase_2_kept IS 'Drivers who passed the price bound, and whose road distances were sought.';
COMMENT ON COLUMN sharek.match_log.rings IS 'The rounds in which Phase III fetched drivers. Each calls pgRouting at most once.';
COMMENT ON COLUMN sharek.match_log.snap_time IS 'Time to snap both ends and to measure the rider''s trip.';
COMMENT ON COLUMN sharek.match_log.phase_1_time IS 'Time in the index scan, which applies the straight-line price bound as it goes.';
COMMENT ON COLUMN sharek.match_log.phase_2_time IS 'Time to apply the landmark bound and the other limits, and to sort.';
COMMENT ON COLUMN sharek.match_log.phase_3_time IS 'The rest: road distances, the four cases, and the round trips.';
COMMENT ON COLUMN sharek.match_log.simulation IS 'NULL for a real request. A simulation marks its rows here, and deletes them when it ends.';

CREATE TABLE sharek.offer_log (
    match_id           uuid     NOT NULL REFERENCES sharek.match_log ON DELETE CASCADE,
    driver_id          text     COLLATE "C" NOT NULL,
    wait               interval NOT NULL,
    price              numeric  NOT NULL,
    pickup_m           float8   NOT NULL,
    return_m           float8   NOT NULL,
    driver_trip_m      float8   NOT NULL,
    detour_m           float8   NOT NULL,
    driver_location    geometry(Point, 4326) NOT NULL,
    driver_destination geometry(Point, 4326) NOT NULL,
    driver_heading     float8,
    PRIMARY KEY (match_id, driver_id)
);

COMMENT ON TABLE sharek.offer_log IS 'A row per offer made.';
COMMENT ON COLUMN sharek.offer_log.match_id IS 'The request, in match_log.';
COMMENT ON COLUMN sharek.offer_log.driver_id IS 'The driver.';
COMMENT ON COLUMN sharek.offer_log.wait IS 'The time that the driver needs to reach the rider.';
COMMENT ON COLUMN sharek.offer_log.price IS 'The price of the rider''s trip plus the detour, in the match''s currency.';
COMMENT ON COLUMN sharek.offer_log.pickup_m IS 'The road length from the driver to the rider.';
COMMENT ON COLUMN sharek.offer_log.return_m IS 'The road length from the rider''s destination to the driver''s.';
COMMENT ON COLUMN sharek.offer_log.driver_trip_m IS 'The road length of the driver''s trip without the rider.';
COMMENT ON COLUMN sharek.offer_log.detour_m IS 'How much further the driver goes with the rider.';
COMMENT ON COLUMN sharek.offer_log.driver_location IS 'Where the driver was.';
COMMENT ON COLUMN sharek.offer_log.driver_destination IS 'Where the driver was going.';
COMMENT ON COLUMN sharek.offer_log.driver_heading IS 'The driver''s heading in degrees from north, if reported.';

-- Log a match. It comes as one JSON value, which costs a client less than thirty parameters do.
CREATE FUNCTION sharek._log(entry jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    m sharek.match_log := jsonb_populate_record(NULL::sharek.match_log, entry -> 'match');
BEGIN
    m.requested_at := statement_timestamp();
    SELECT nullif(reltuples, -1) INTO m.fleet_size FROM pg_class WHERE oid = 'sharek.driver'::regclass;
    INSERT INTO sharek.match_log SELECT m.*;
    IF m.offers > 0 THEN
        INSERT INTO sharek.offer_log SELECT * FROM jsonb_populate_recordset(NULL::sharek.offer_log, entry -> 'offers');
    END IF;
END $$;
