-- The paper's Driver Table: placing and registering live drivers.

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
    INOUT car sharek.driver, net sharek.network, settings sharek.settings, what text, OUT outcome text, OUT message text
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    here     sharek._position := sharek._snap(net, ST_X(car.location), ST_Y(car.location), car.heading,
                                              net.speed_kmh IS NULL);
    goal     sharek._position;
    onward   bigint[];
    first_cm bigint;
BEGIN
    IF here.gap_m > settings.max_snap_m AND car.heading IS NOT NULL THEN
        here := sharek._snap(net, ST_X(car.location), ST_Y(car.location), NULL, net.speed_kmh IS NULL);
        car.heading := NULL;
    END IF;
    IF here.gap_m > settings.max_snap_m THEN
        outcome := 'off_road';
        message := sharek._off_road(what, net, ST_X(car.location), ST_Y(car.location), here.gap_m, settings.max_snap_m);
        RETURN;
    END IF;
    IF car.network_id IS DISTINCT FROM net.id THEN
        goal := sharek._snap(net, ST_X(car.destination), ST_Y(car.destination));
        IF goal.gap_m > settings.max_snap_m THEN
            outcome := 'off_road';
            message := sharek._off_road('destination', net, ST_X(car.destination), ST_Y(car.destination), goal.gap_m,
                                        settings.max_snap_m);
            RETURN;
        END IF;
        car.network_id := net.id;
        car.goal_xy := goal.xy;
        car.goal_edge_id := goal.edge_id;
        car.goal_offset_cm := goal.offset_cm;
        car.goal_marks := goal.marks[:];  -- Unpacked, so that reading one item copies nothing.
        car.rest_cm := 0;
        car.next_edge_id := NULL;
        car.next_offset_cm := NULL;
        car.by_source_cm := NULL;
    END IF;
    IF here.edge_id = coalesce(car.next_edge_id, car.goal_edge_id) THEN
        car.by_source_cm := NULL;
        first_cm := sharek._cost(false, here.edge_id, here.offset_cm, here.edge_id,
                                 coalesce(car.next_offset_cm, car.goal_offset_cm));
    ELSE
        IF car.by_source_cm IS NULL OR here.edge_id <> car.edge_id THEN
            onward := sharek._onward_cm(here.edge_id, coalesce(car.next_edge_id, car.goal_edge_id),
                                        coalesce(car.next_offset_cm, car.goal_offset_cm));
            car.by_source_cm := onward[1];
            car.by_target_cm := onward[2];
        END IF;
        first_cm := least(here.to_source_cm + car.by_source_cm, here.to_target_cm + car.by_target_cm);
    END IF;
    car.trip_cm := CASE WHEN first_cm <= sharek._unlimited() THEN first_cm + car.rest_cm END;
    IF car.trip_cm IS NULL THEN
        outcome := 'no_route';
        message := format('no road leads from the %s to the destination: they are in separate parts of the network.',
                          what);
        RETURN;
    END IF;
    IF car.anchor IS NULL OR car.anchor::point <-> here.xy > sharek._tether_m()
        OR NOT car.corridor @> sharek._corridor(here.xy, car.goal_xy, car.trip_cm / net.cm_per_m, 1) THEN
        car.anchor := here.xy::geometry;
        car.corridor := sharek._corridor(here.xy, car.goal_xy, car.trip_cm / net.cm_per_m, sharek._tether_m());
    END IF;
    car.xy := here.xy;
    car.marks := here.marks[:];
    car.edge_id := here.edge_id;
    car.offset_cm := here.offset_cm;
END $$;

-- A new live run that has not been placed yet. Registering does not forget the time of the driver's last report.
CREATE OR REPLACE FUNCTION sharek._new_driver(id text, origin geometry, destination geometry, seats integer,
                                              max_detour_cm integer)
RETURNS sharek.driver LANGUAGE plpgsql AS $$
DECLARE
    car sharek.driver;
BEGIN
    car.id := id;
    car.run_id := gen_random_uuid();
    car.origin := origin::point;
    car.location := origin;
    car.destination := destination;
    car.seats := seats;
    car.max_detour_cm := max_detour_cm;
    car.detour_cm := 0;
    car.seen_at := sharek._now();
    car.reported_at := reported_at FROM sharek._driver_memo WHERE digest = sharek._digest(car.id);
    RETURN car;
END $$;

-- Store a placed driver as a run with nobody booked. Its bookings, if any, are put back by sharek._replan.
CREATE OR REPLACE FUNCTION sharek._store_driver(car sharek.driver) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek.driver AS old (
        id, run_id, trip_id, run_date, origin, location, destination, seats, max_detour_cm, approval, detour_cm,
        reported_at, seen_at, network_id, xy, edge_id, offset_cm, marks, goal_xy, goal_edge_id, goal_offset_cm,
        goal_marks, trip_cm, anchor, corridor, due_ms, tags, requires
    ) VALUES (
        car.id, car.run_id, car.trip_id, car.run_date, car.origin, car.location, car.destination, car.seats,
        car.max_detour_cm, car.approval, car.detour_cm, car.reported_at, car.seen_at, car.network_id, car.xy,
        car.edge_id, car.offset_cm, car.marks, car.goal_xy, car.goal_edge_id, car.goal_offset_cm, car.goal_marks,
        car.trip_cm, car.anchor, car.corridor, car.due_ms, car.tags, car.requires
    ) ON CONFLICT (id) DO UPDATE SET
        run_id = car.run_id, trip_id = car.trip_id, run_date = car.run_date, origin = car.origin,
        location = car.location, destination = car.destination, seats = car.seats, max_detour_cm = car.max_detour_cm,
        approval = car.approval, detour_cm = car.detour_cm, reported_at = greatest(old.reported_at, car.reported_at),
        seen_at = car.seen_at, network_id = car.network_id, xy = car.xy, edge_id = car.edge_id,
        offset_cm = car.offset_cm, marks = car.marks, goal_xy = car.goal_xy, goal_edge_id = car.goal_edge_id,
        goal_offset_cm = car.goal_offset_cm, goal_marks = car.goal_marks, trip_cm = car.trip_cm, anchor = car.anchor,
        corridor = car.corridor, due_ms = car.due_ms, tags = car.tags, requires = car.requires, heading = NULL,
        has_arrived = false, parties = 0, is_closed = sharek._is_seated(car.trip_id) IS TRUE,
        rest_cm = 0, next_edge_id = NULL, next_offset_cm = NULL,
        by_source_cm = NULL, by_target_cm = NULL, is_demo = DEFAULT, simulation = DEFAULT;
END $$;

-- Store a placed driver, who had the row `old` or none.
--
-- A run that is booked or was started stays the driver's run, wherever it now goes, until it is forgotten. So does one
-- that it was taken off with a rider on board. The same destination, from where the driver registered or from along its
-- way, is the same run too, unless that is forgotten and its reports have ended.
CREATE OR REPLACE FUNCTION sharek._put_driver(car sharek.driver, old sharek.driver, settings sharek.settings)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    is_same_way boolean := old.destination::point ~= car.destination::point
                           AND (old.origin ~= car.origin OR old.corridor @> car.xy);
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
        WHERE driver_id = car.id AND parties > 0 AND trip_id IS NULL AND busy_until_ms >= sharek._forgotten_before_ms()
        LIMIT 1 FOR NO KEY UPDATE;
        is_kept := FOUND;
    END IF;

    IF is_kept THEN
        SELECT coalesce(old.run_id, dated.id), old.trip_id, old.run_date, coalesce(old.detour_cm, dated.detour_cm),
               CASE WHEN old.destination::point ~= car.destination::point THEN old.due_ms END
        INTO car.run_id, car.trip_id, car.run_date, car.detour_cm, car.due_ms;
        before := CASE WHEN dated.parties > 0 THEN sharek._before_edit(sharek._stored_run(dated)) END;
    ELSIF sharek._may_wait_again(old, false) THEN
        PERFORM sharek._wait_again(old, false);
    END IF;
    PERFORM sharek._store_driver(car);
    IF is_kept AND dated.parties > 0 THEN
        UPDATE sharek._dated_run SET state = 'started', served_at = NULL WHERE id = dated.id AND state = 'left';
        PERFORM sharek._carry_over(sharek._run_of_driver(car.id), before, is_same_way IS TRUE);
    END IF;
END $$;

-- Register drivers, or give them a new trip and keep what is left out. Returns the refusals.
CREATE OR REPLACE FUNCTION sharek._register_drivers(drivers json, is_snapshot boolean)
RETURNS TABLE (index integer, outcome text, message text) LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    record;
    placed   record;
    old      sharek.driver;
    car      sharek.driver;
BEGIN
    FOR given IN SELECT * FROM json_to_recordset(drivers) AS (
        index integer, id text, origin geometry, destination geometry, seats integer, new_seats integer,
        max_detour_cm integer, keeps_detour boolean, approval boolean, tags text[], requires text[]
    ) LOOP
        SELECT * INTO old FROM sharek.driver WHERE id = given.id FOR NO KEY UPDATE;
        car := sharek._new_driver(given.id, given.origin, given.destination,
                                  coalesce(given.seats, old.seats, given.new_seats),
                                  CASE WHEN given.keeps_detour THEN old.max_detour_cm ELSE given.max_detour_cm END);
        car.approval := coalesce(given.approval, old.approval, false);
        car.tags := coalesce(given.tags, old.tags, '{}');
        car.requires := coalesce(given.requires, old.requires, '{}');
        car.seen_at := CASE WHEN NOT is_snapshot THEN car.seen_at END;
        placed := sharek._place(car, net, settings, 'origin');
        IF placed.outcome IS NOT NULL THEN
            RETURN QUERY SELECT given.index, placed.outcome, placed.message;
        ELSIF NOT EXISTS (SELECT FROM sharek._dated_run WHERE driver_id = given.id AND parties > 0) THEN
            PERFORM sharek._put_driver(placed.car, old, settings);  -- It cannot be refused, so it needs no savepoint.
        ELSE
            BEGIN
                PERFORM sharek._put_driver(placed.car, old, settings);
            EXCEPTION WHEN SQLSTATE 'SK005' THEN
                RETURN QUERY SELECT given.index, 'conflict', SQLERRM;
            END;
        END IF;
    END LOOP;
END $$;
