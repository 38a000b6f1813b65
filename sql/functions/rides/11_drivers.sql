-- The paper's Driver Table: registering and moving live drivers.

-- The network that a write must use. The lock waits out a replacement that is about to commit.
CREATE OR REPLACE FUNCTION sharek._network_to_write() RETURNS sharek.network
LANGUAGE plpgsql AS $$
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    RETURN (SELECT sharek._network());
END $$;

-- Snap a driver and measure its trip; or say why it does not fit. Nothing is stored.
-- The destination is snapped only if it has not been on this network.
CREATE OR REPLACE FUNCTION sharek._place(
    INOUT d sharek.driver, net sharek.network, settings sharek.settings, what text, OUT outcome text, OUT message text
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    here     sharek._position := sharek._snap(net, ST_X(d.location), ST_Y(d.location), d.heading,
                                              net.speed_kmh IS NULL);
    goal     sharek._position;
    onward   bigint[];
    first_cm bigint;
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
            message := sharek._off_road('destination', net, ST_X(d.destination), ST_Y(d.destination), goal.gap_m,
                                        settings.max_snap_m);
            RETURN;
        END IF;
        d.network_id := net.id;
        d.goal_xy := goal.xy;
        d.goal_edge_id := goal.edge_id;
        d.goal_offset_cm := goal.offset_cm;
        d.goal_marks := goal.marks[:];  -- Unpacked, so that reading one item copies nothing.
        d.rest_cm := 0;
        d.next_edge_id := NULL;
        d.next_offset_cm := NULL;
        d.by_source_cm := NULL;
    END IF;
    IF here.edge_id = coalesce(d.next_edge_id, d.goal_edge_id) THEN
        d.by_source_cm := NULL;
        first_cm := sharek._cost(false, here.edge_id, here.offset_cm, here.edge_id,
                                 coalesce(d.next_offset_cm, d.goal_offset_cm));
    ELSE
        IF d.by_source_cm IS NULL OR here.edge_id <> d.edge_id THEN
            onward := sharek._onward_cm(here.edge_id, coalesce(d.next_edge_id, d.goal_edge_id),
                                        coalesce(d.next_offset_cm, d.goal_offset_cm));
            d.by_source_cm := onward[1];
            d.by_target_cm := onward[2];
        END IF;
        first_cm := least(here.to_source_cm + d.by_source_cm, here.to_target_cm + d.by_target_cm);
    END IF;
    d.trip_cm := CASE WHEN first_cm <= sharek._unlimited() THEN first_cm + d.rest_cm END;
    IF d.trip_cm IS NULL THEN
        outcome := 'no_route';
        message := format('no road leads from the %s to the destination: they are in separate parts of the network.',
                          what);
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
END $$;

-- A new live run that has not been placed yet. Registering does not forget the time of the driver's last report.
CREATE OR REPLACE FUNCTION sharek._new_driver(id text, origin geometry, destination geometry, seats integer,
                                              max_detour_cm integer)
RETURNS sharek.driver LANGUAGE plpgsql AS $$
DECLARE
    d sharek.driver;
BEGIN
    d.id := id;
    d.run_id := gen_random_uuid();
    d.origin := origin::point;
    d.location := origin;
    d.destination := destination;
    d.seats := seats;
    d.max_detour_cm := max_detour_cm;
    d.detour_cm := 0;
    d.seen_at := sharek._now();
    d.reported_at := reported_at FROM sharek._driver_memo WHERE digest = sharek._digest(d.id);
    RETURN d;
END $$;

-- Store a placed driver as a run with nobody booked. Its bookings, if any, are put back by sharek._replan.
CREATE OR REPLACE FUNCTION sharek._store_driver(d sharek.driver) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek.driver AS old (
        id, run_id, trip_id, run_date, origin, location, destination, seats, max_detour_cm, approval, detour_cm,
        reported_at, seen_at, network_id, xy, edge_id, offset_cm, marks, goal_xy, goal_edge_id, goal_offset_cm,
        goal_marks, trip_cm, anchor, corridor, due_ms, tags, requires
    ) VALUES (
        d.id, d.run_id, d.trip_id, d.run_date, d.origin, d.location, d.destination, d.seats, d.max_detour_cm,
        d.approval, d.detour_cm, d.reported_at, d.seen_at, d.network_id, d.xy, d.edge_id, d.offset_cm, d.marks,
        d.goal_xy, d.goal_edge_id, d.goal_offset_cm, d.goal_marks, d.trip_cm, d.anchor, d.corridor, d.due_ms,
        d.tags, d.requires
    ) ON CONFLICT (id) DO UPDATE SET
        run_id = d.run_id, trip_id = d.trip_id, run_date = d.run_date, origin = d.origin, location = d.location,
        destination = d.destination, seats = d.seats, max_detour_cm = d.max_detour_cm, approval = d.approval,
        detour_cm = d.detour_cm, reported_at = greatest(old.reported_at, d.reported_at), seen_at = d.seen_at,
        network_id = d.network_id, xy = d.xy, edge_id = d.edge_id, offset_cm = d.offset_cm, marks = d.marks,
        goal_xy = d.goal_xy, goal_edge_id = d.goal_edge_id, goal_offset_cm = d.goal_offset_cm,
        goal_marks = d.goal_marks, trip_cm = d.trip_cm, anchor = d.anchor, corridor = d.corridor, due_ms = d.due_ms,
        tags = d.tags, requires = d.requires,
        heading = NULL, has_arrived = false, parties = 0, is_closed = false, rest_cm = 0, next_edge_id = NULL,
        next_offset_cm = NULL, by_source_cm = NULL, by_target_cm = NULL, is_demo = DEFAULT, simulation = DEFAULT;
END $$;

-- Store a placed driver, who had the row `old` or none. Without `approval`, `tags` or `requires` it keeps its run's.
--
-- A run that is booked or was started stays the driver's run, wherever it now goes, until it is forgotten. So does one
-- that it was taken off with a rider on board. The same destination, from where the driver registered or from along its
-- way, is the same run too, unless that is forgotten and its reports have ended.
CREATE OR REPLACE FUNCTION sharek._put_driver(d sharek.driver, old sharek.driver, settings sharek.settings) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    is_same_way boolean := old.destination::point ~= d.destination::point
                           AND (old.origin ~= d.origin OR old.corridor @> d.xy);
    dated       sharek._dated_run;
    is_kept     boolean := is_same_way;
    before      sharek._before;
BEGIN
    IF old.parties > 0 OR old.trip_id IS NOT NULL THEN
        SELECT * INTO dated FROM sharek._dated_run WHERE id = old.run_id;
        is_kept := dated.busy_until_ms >= sharek._forgotten_before_ms()
                   OR is_same_way AND NOT old.has_arrived
                      AND sharek._is_on_duty(old.seen_at, sharek._now() - settings.silent_after);
    ELSIF old.id IS NULL THEN
        SELECT * INTO dated FROM sharek._dated_run
        WHERE driver_id = d.id AND parties > 0 AND trip_id IS NULL AND busy_until_ms >= sharek._forgotten_before_ms()
        LIMIT 1 FOR NO KEY UPDATE;
        is_kept := FOUND;
    END IF;

    IF is_kept THEN
        SELECT coalesce(old.run_id, dated.id), old.trip_id, old.run_date, coalesce(old.detour_cm, dated.detour_cm),
               coalesce(d.approval, old.approval), coalesce(d.tags, old.tags), coalesce(d.requires, old.requires),
               CASE WHEN old.destination::point ~= d.destination::point THEN old.due_ms END
        INTO d.run_id, d.trip_id, d.run_date, d.detour_cm, d.approval, d.tags, d.requires, d.due_ms;
        before := CASE WHEN dated.parties > 0 THEN sharek._before_edit(sharek._stored_run(dated)) END;
    ELSIF sharek._may_wait_again(old, false) THEN
        PERFORM sharek._wait_again(old, false);
    END IF;
    d.approval := coalesce(d.approval, false);
    d.tags := coalesce(d.tags, '{}');
    d.requires := coalesce(d.requires, '{}');
    PERFORM sharek._store_driver(d);
    IF is_kept AND dated.parties > 0 THEN
        UPDATE sharek._dated_run SET state = 'started', served_at = NULL WHERE id = dated.id AND state = 'left';
        PERFORM sharek._carry_over(sharek._run_of_driver(d.id), before, is_same_way IS TRUE);
    END IF;
END $$;

-- Register drivers, or give them a new trip. Returns the refusals.
CREATE OR REPLACE FUNCTION sharek._register_drivers(drivers json, is_snapshot boolean)
RETURNS TABLE (index integer, outcome text, message text) LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    record;
    placed   record;
    old      sharek.driver;
    d        sharek.driver;
BEGIN
    FOR given IN SELECT * FROM json_to_recordset(drivers) AS (
        index integer, id text, lon float8, lat float8, goal_lon float8, goal_lat float8, seats integer,
        max_detour_cm integer, approval boolean, tags text[], requires text[]
    ) LOOP
        SELECT * INTO old FROM sharek.driver WHERE id = given.id FOR NO KEY UPDATE;
        d := sharek._new_driver(given.id, sharek._geometry(given.lon, given.lat),
                                sharek._geometry(given.goal_lon, given.goal_lat), given.seats, given.max_detour_cm);
        d.approval := given.approval;
        d.tags := given.tags;
        d.requires := given.requires;
        d.seen_at := CASE WHEN NOT is_snapshot THEN d.seen_at END;
        placed := sharek._place(d, net, settings, 'origin');
        IF placed.outcome IS NOT NULL THEN
            RETURN QUERY SELECT given.index, placed.outcome, placed.message;
        ELSIF NOT EXISTS (SELECT FROM sharek._dated_run WHERE driver_id = given.id AND parties > 0) THEN
            PERFORM sharek._put_driver(placed.d, old, settings);  -- It cannot be refused, so it needs no savepoint.
        ELSE
            BEGIN
                PERFORM sharek._put_driver(placed.d, old, settings);
            EXCEPTION WHEN SQLSTATE 'SK005' THEN
                RETURN QUERY SELECT given.index, 'conflict', SQLERRM;
            END;
        END IF;
    END LOOP;
END $$;

-- Apply reports, at most one a driver. Returns those that were refused, ignored, or from a driver who has arrived and
-- is free to go. One statement reads all the drivers and one writes them, since starting a statement costs as much as
-- running it.
CREATE OR REPLACE FUNCTION sharek._move_drivers(reports json, max_lead interval)
RETURNS TABLE (index integer, outcome text, message text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    now      timestamptz := sharek._now();
    world    uuid := sharek._simulation();
    given    record;
    placed   record;
    d        sharek.driver;
    moved    sharek.driver[];
BEGIN
    FOR given IN
        SELECT report.*, stored.driver
        FROM json_to_recordset(reports)
            AS report (index integer, id text, lon float8, lat float8, at timestamptz, heading float8)
        LEFT JOIN LATERAL (
            SELECT driver FROM sharek.driver
            WHERE id = report.id AND simulation IS NOT DISTINCT FROM world FOR NO KEY UPDATE
        ) AS stored ON true
    LOOP
        d := given.driver;
        IF d.id IS NULL THEN
            d := sharek._resume(given.id);
        END IF;
        IF d.id IS NULL THEN
            RETURN QUERY SELECT given.index, 'not_found', NULL::text;
        ELSIF given.at > now + max_lead THEN
            RETURN QUERY SELECT given.index, 'invalid_input',
                format('the report''s time, %s, is in the future. Check the device''s clock.', given.at);
        ELSIF given.at < d.reported_at THEN
            RETURN QUERY SELECT given.index, 'ignored', NULL::text;
        ELSE
            d.location := sharek._geometry(given.lon, given.lat);
            d.heading := given.heading;
            d.reported_at := coalesce(given.at, greatest(d.reported_at, now));
            placed := sharek._place(d, net, settings, 'location');
            IF placed.outcome IS NOT NULL THEN
                RETURN QUERY SELECT given.index, placed.outcome, placed.message;
                CONTINUE;
            END IF;
            d := placed.d;
            d.has_arrived := sharek._ground_m(net.radius_m, d.xy, d.goal_xy) <= settings.arrival_m;
            moved := array_append(moved, d);
            IF d.has_arrived AND (d.parties = 0 OR sharek._may_wait_again(d, false)) THEN
                RETURN QUERY SELECT given.index, 'arrived', NULL::text;
            END IF;
        END IF;
    END LOOP;
    UPDATE sharek.driver SET
        location = fresh.location, heading = fresh.heading, reported_at = fresh.reported_at,
        seen_at = greatest(driver.seen_at, least(fresh.reported_at, now)), has_arrived = fresh.has_arrived,
        xy = fresh.xy, edge_id = fresh.edge_id, offset_cm = fresh.offset_cm, marks = fresh.marks[:],
        trip_cm = fresh.trip_cm, by_source_cm = fresh.by_source_cm, by_target_cm = fresh.by_target_cm,
        anchor = fresh.anchor::point::geometry, corridor = fresh.corridor
    FROM unnest(moved) AS fresh WHERE driver.id = fresh.id;
END $$;
