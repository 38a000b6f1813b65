-- The paper's Driver Table, and the writes to it.
--
-- The index is on `anchor` and `corridor`: a recent position and the area of the trip, which are renewed only when the
-- driver has strayed from them. So most moves change no indexed column, and PostgreSQL rewrites the row within its page
-- (a HOT update) and reclaims the old one without a VACUUM. The fill factor leaves room for all drivers of a page to
-- move at once.

CREATE TABLE sharek.driver (
    xy             point     NOT NULL,
    goal_xy        point     NOT NULL,
    corridor       box       NOT NULL,
    trip_cm        integer   NOT NULL,
    edge_id        integer   NOT NULL,
    offset_cm      integer   NOT NULL,
    goal_edge_id   integer   NOT NULL,
    goal_offset_cm integer   NOT NULL,
    seats          integer   NOT NULL CHECK (seats >= 0),
    anchor         geometry(Point) NOT NULL,
    marks          integer[] NOT NULL,
    goal_marks     integer[] NOT NULL,
    id             text      COLLATE "C" PRIMARY KEY,
    location       geometry(Point, 4326) NOT NULL,
    destination    geometry(Point, 4326) NOT NULL,
    network_id     uuid      NOT NULL REFERENCES sharek.network DEFERRABLE,
    is_demo        boolean   NOT NULL,
    max_detour_cm  integer   CHECK (max_detour_cm >= 0),
    heading        float8,
    reported_at    timestamptz,
    seen_at        timestamptz,
    simulation     uuid
) WITH (fillfactor = 45, autovacuum_vacuum_scale_factor = 0.05, autovacuum_vacuum_cost_delay = 0, vacuum_truncate = off);
-- Packed, these would be copied at each reading, even of one item. `_place` unpacks the arrays with [:].
ALTER TABLE sharek.driver ALTER anchor SET STORAGE PLAIN, ALTER marks SET STORAGE PLAIN, ALTER goal_marks SET STORAGE PLAIN;
CREATE INDEX driver_anchor ON sharek.driver USING gist (anchor, corridor);

COMMENT ON TABLE sharek.driver IS 'The registered drivers, as the matcher keeps them. Read them through the view sharek.fleet.';
COMMENT ON COLUMN sharek.driver.xy IS 'Internal: the position in the network''s plane.';
COMMENT ON COLUMN sharek.driver.goal_xy IS 'Internal: the destination in the network''s plane.';
COMMENT ON COLUMN sharek.driver.trip_cm IS 'The road length from the position to the destination.';
COMMENT ON COLUMN sharek.driver.edge_id IS 'The edge that the driver is on.';
COMMENT ON COLUMN sharek.driver.offset_cm IS 'How far along that edge.';
COMMENT ON COLUMN sharek.driver.goal_edge_id IS 'The edge that the destination is on.';
COMMENT ON COLUMN sharek.driver.goal_offset_cm IS 'How far along that edge the destination is.';
COMMENT ON COLUMN sharek.driver.seats IS 'Free seats.';
COMMENT ON COLUMN sharek.driver.anchor IS 'Internal: an indexed point near xy.';
COMMENT ON COLUMN sharek.driver.corridor IS 'Internal: an indexed box around all that the driver may pass without a detour.';
COMMENT ON COLUMN sharek.driver.marks IS 'Internal: the position''s landmark lengths, or times if roads have their own speeds.';
COMMENT ON COLUMN sharek.driver.goal_marks IS 'Internal: the destination''s landmark lengths.';
COMMENT ON COLUMN sharek.driver.id IS 'The driver.';
COMMENT ON COLUMN sharek.driver.location IS 'The last location, as reported.';
COMMENT ON COLUMN sharek.driver.destination IS 'The destination, as given.';
COMMENT ON COLUMN sharek.driver.network_id IS 'The network that the edges belong to.';
COMMENT ON COLUMN sharek.driver.is_demo IS 'Whether `sharek demo` made this driver, and so may remove it.';
COMMENT ON COLUMN sharek.driver.max_detour_cm IS 'The longest detour that the driver accepts; NULL for any.';
COMMENT ON COLUMN sharek.driver.heading IS 'Degrees clockwise from north, if the last report had them.';
COMMENT ON COLUMN sharek.driver.reported_at IS 'The time of the last report. An older one is ignored.';
COMMENT ON COLUMN sharek.driver.seen_at IS 'When the driver last registered or reported; NULL for an imported one who has not moved.';
COMMENT ON COLUMN sharek.driver.simulation IS 'NULL for a real driver. A simulated one is offered to that simulation alone.';

CREATE VIEW sharek._driver_status AS
SELECT d.id, d.location, d.destination, d.trip_cm / 100::float8 AS trip_m, d.seats,
       d.max_detour_cm / 100::float8 AS max_detour_m, d.heading, d.seen_at,
       CASE WHEN (SELECT b.id FROM sharek._live_booking AS b WHERE b.driver_id = d.id) IS NOT NULL THEN 'booked'
            WHEN d.seen_at < statement_timestamp() - (SELECT silent_after FROM sharek.settings) THEN 'silent'
            ELSE 'available' END AS status,
       d.simulation
FROM sharek.driver AS d;
COMMENT ON VIEW sharek._driver_status IS 'Internal: sharek.fleet, with simulated drivers too.';

CREATE VIEW sharek.fleet AS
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

-- How far a driver may be from its anchor.
CREATE FUNCTION sharek._tether_m() RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 250;

-- The box that reaches this far to each side of a point.
CREATE FUNCTION sharek._around(centre point, x_m float8, y_m float8) RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN box(centre - point(x_m, y_m), centre + point(x_m, y_m));

-- A trip of this length stays in an ellipse whose foci are its ends. This is that ellipse's box, but no thinner than half
-- of the length: then a trip that is longer by some detour strays from the box by no more than the detour.
CREATE FUNCTION sharek._corridor(a point, b point, length_m float8, margin_m float8) RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sharek._around((a + b) * point(0.5, 0),
    sqrt(greatest(length_m ^ 2 - (a[1] - b[1]) ^ 2, length_m ^ 2 / 4)) / 2 + margin_m,
    sqrt(greatest(length_m ^ 2 - (a[0] - b[0]) ^ 2, length_m ^ 2 / 4)) / 2 + margin_m);

-- The network that a write must use. The lock waits out a replacement that is about to commit.
CREATE FUNCTION sharek._network_to_write() RETURNS sharek.network
LANGUAGE plpgsql AS $$
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    RETURN (SELECT sharek._network());
END $$;

-- Snap a driver, measure its trip and store it; or store nothing, and say why.
-- The destination is snapped only if it has not been on this network.
CREATE FUNCTION sharek._place(
    d sharek.driver, net sharek.network, settings sharek.settings, what text, OUT outcome text, OUT message text
) LANGUAGE plpgsql AS $$
DECLARE
    here sharek._position := sharek._snap(net, ST_X(d.location), ST_Y(d.location), d.heading, net.speed_kmh IS NULL);
    goal sharek._position;
BEGIN
    IF here.gap_m > settings.max_snap_m AND d.heading IS NOT NULL THEN
        here := sharek._snap(net, ST_X(d.location), ST_Y(d.location), NULL, net.speed_kmh IS NULL);
        d.heading := NULL;
    END IF;
    IF here.gap_m > settings.max_snap_m THEN
        outcome := 'off_road';
        message := sharek._off_road(what, net, ST_X(d.location), ST_Y(d.location), here.gap_m, settings.max_snap_m);
        RETURN;
    END IF;
    IF d.network_id IS DISTINCT FROM net.id THEN
        goal := sharek._snap(net, ST_X(d.destination), ST_Y(d.destination));
        IF goal.gap_m > settings.max_snap_m THEN
            outcome := 'off_road';
            message := sharek._off_road('destination', net, ST_X(d.destination), ST_Y(d.destination), goal.gap_m, settings.max_snap_m);
            RETURN;
        END IF;
        d.network_id := net.id;
        d.goal_xy := goal.xy;
        d.goal_edge_id := goal.edge_id;
        d.goal_offset_cm := goal.offset_cm;
        d.goal_marks := goal.marks[:];
    END IF;
    d.trip_cm := sharek._cost(false, here.edge_id, here.offset_cm, d.goal_edge_id, d.goal_offset_cm);
    IF d.trip_cm IS NULL THEN
        outcome := 'no_route';
        message := format('no road leads from the %s to the destination: they are in separate parts of the network.', what);
        RETURN;
    END IF;
    IF d.anchor IS NULL OR d.anchor::point <-> here.xy > sharek._tether_m()
        OR NOT d.corridor @> sharek._corridor(here.xy, d.goal_xy, d.trip_cm / net.cm_per_m, 1) THEN
        d.anchor := here.xy::geometry;
        d.corridor := sharek._corridor(here.xy, d.goal_xy, d.trip_cm / net.cm_per_m, sharek._tether_m());
    END IF;
    d.xy := here.xy;
    d.marks := here.marks[:];
    d.edge_id := here.edge_id;
    d.offset_cm := here.offset_cm;
    INSERT INTO sharek.driver SELECT d.* ON CONFLICT (id) DO UPDATE SET
        xy = d.xy, goal_xy = d.goal_xy, trip_cm = d.trip_cm, edge_id = d.edge_id, offset_cm = d.offset_cm,
        goal_edge_id = d.goal_edge_id, goal_offset_cm = d.goal_offset_cm, seats = d.seats, anchor = d.anchor, corridor = d.corridor,
        marks = d.marks, goal_marks = d.goal_marks, location = d.location, destination = d.destination, network_id = d.network_id,
        is_demo = d.is_demo, max_detour_cm = d.max_detour_cm, heading = d.heading, reported_at = d.reported_at,
        seen_at = d.seen_at, simulation = d.simulation;
    outcome := CASE WHEN sharek._ground_m(net.radius_m, d.xy, d.goal_xy) <= settings.arrival_m THEN 'arrived' ELSE 'placed' END;
END $$;

-- Register drivers, or give them a new trip. Returns the refusals.
CREATE FUNCTION sharek._register(drivers json, is_snapshot boolean, is_demo boolean, simulation uuid)
RETURNS TABLE (index integer, outcome text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    record;
    d        sharek.driver;
    placed   record;
BEGIN
    d.is_demo := is_demo;
    d.simulation := simulation;
    d.seen_at := CASE WHEN NOT is_snapshot THEN statement_timestamp() END;
    FOR given IN SELECT * FROM json_to_recordset(drivers) AS (
        index integer, id text, lon float8, lat float8, goal_lon float8, goal_lat float8, seats integer, max_detour_cm integer
    ) LOOP
        d.id := given.id;
        d.location := sharek._geometry(given.lon, given.lat);
        d.destination := sharek._geometry(given.goal_lon, given.goal_lat);
        d.seats := given.seats;
        d.max_detour_cm := given.max_detour_cm;
        placed := sharek._place(d, net, settings, 'origin');
        IF placed.message IS NOT NULL THEN
            RETURN QUERY SELECT given.index, placed.outcome, placed.message;
        END IF;
    END LOOP;
END $$;

-- Apply reports. Returns those that were refused, ignored, or from a driver who has arrived and is free to go.
CREATE FUNCTION sharek._move(reports json, max_lead interval, in_simulation uuid)
RETURNS TABLE (index integer, outcome text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    record;
    d        sharek.driver;
    placed   record;
BEGIN
    FOR given IN SELECT * FROM json_to_recordset(reports) AS (
        index integer, id text, lon float8, lat float8, at timestamptz, heading float8
    ) LOOP
        SELECT * INTO d FROM sharek.driver
        WHERE id = given.id AND simulation IS NOT DISTINCT FROM in_simulation FOR NO KEY UPDATE;
        IF NOT FOUND THEN
            RETURN QUERY SELECT given.index, 'not_found', NULL::text;
        ELSIF given.at > clock_timestamp() + max_lead THEN
            RETURN QUERY SELECT given.index, 'invalid_input',
                format('the report''s time, %s, is in the future. Check the device''s clock.', given.at);
        ELSIF given.at < d.reported_at THEN
            RETURN QUERY SELECT given.index, 'ignored', NULL::text;
        ELSE
            d.location := sharek._geometry(given.lon, given.lat);
            d.heading := given.heading;
            d.reported_at := coalesce(given.at, greatest(d.reported_at, clock_timestamp()));
            d.seen_at := greatest(d.seen_at, least(d.reported_at, clock_timestamp()));
            placed := sharek._place(d, net, settings, 'location');
            CONTINUE WHEN placed.outcome = 'placed';
            CONTINUE WHEN placed.outcome = 'arrived' AND EXISTS (SELECT FROM sharek._live_booking WHERE driver_id = d.id);
            RETURN QUERY SELECT given.index, placed.outcome, placed.message;
        END IF;
    END LOOP;
END $$;

-- Snap some drivers to a new network. Returns those who do not fit it.
CREATE FUNCTION sharek._resnap(ids text[]) RETURNS TABLE (driver_id text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    d        sharek.driver;
BEGIN
    FOR d IN SELECT * FROM sharek.driver WHERE id = ANY (ids) LOOP
        driver_id := d.id;
        message := (sharek._place(d, net, settings, 'location')).message;
        IF message IS NOT NULL THEN
            RETURN NEXT;
        END IF;
    END LOOP;
END $$;

-- Unregister drivers who can no longer serve. A rider who still waits for one has the booking cancelled,
-- and is free to match again. A rider on board keeps the booking. Returns the cancelled ones.
CREATE FUNCTION sharek._dismiss(ids text[], reason text) RETURNS SETOF uuid
LANGUAGE sql
BEGIN ATOMIC
    DELETE FROM sharek.driver WHERE id = ANY (ids);
    UPDATE sharek.booking SET state = 'cancelled', cancelled_at = clock_timestamp(), cancel_reason = reason
    WHERE driver_id = ANY (ids) AND state = 'confirmed'
    RETURNING id;
END;
