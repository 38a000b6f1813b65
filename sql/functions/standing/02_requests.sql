-- Posting and cancelling standing requests.

-- Put a request on a network. If it does not fit, it says why in `problem`, and `outcome` is the refusal's code.
CREATE OR REPLACE FUNCTION sharek._place_request(
    INOUT standing sharek._standing, net sharek.network, max_snap_m float8, OUT outcome text
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    is_timed boolean := net.speed_kmh IS NULL;
    origin   sharek._position := sharek._snap_stop(net, ST_X(standing.origin), ST_Y(standing.origin), is_timed);
    goal     sharek._position := sharek._snap_stop(net, ST_X(standing.destination), ST_Y(standing.destination));
    trip_cm  integer := sharek._cost(false, origin.edge_id, origin.offset_cm, goal.edge_id, goal.offset_cm);
BEGIN
    standing.problem := CASE
        WHEN origin.gap_m > max_snap_m THEN sharek._off_road(
            'origin', net, ST_X(standing.origin), ST_Y(standing.origin), origin.gap_m, max_snap_m)
        WHEN goal.gap_m > max_snap_m THEN sharek._off_road(
            'destination', net, ST_X(standing.destination), ST_Y(standing.destination), goal.gap_m, max_snap_m) END;
    IF standing.problem IS NOT NULL THEN
        outcome := 'off_road';
    ELSIF trip_cm IS NULL THEN
        outcome := 'no_route';
        standing.problem := 'no road leads from the origin to the destination: '
                            'they are in separate parts of the network.';
    END IF;
    SELECT origin.xy, origin.edge_id, origin.offset_cm, origin.marks, goal.xy, goal.edge_id, goal.offset_cm, goal.marks,
           trip_cm,
           sharek._time_ms(is_timed, net.fastest_pace, origin.edge_id, origin.offset_cm, goal.edge_id, goal.offset_cm)
    INTO standing.xy, standing.edge_id, standing.offset_cm, standing.marks, standing.goal_xy, standing.goal_edge_id,
         standing.goal_offset_cm, standing.goal_marks, standing.trip_cm, standing.trip_ms
    WHERE outcome IS NULL;
END $$;

-- What drivers have declined, and how far its series is booked, stay as they are.
CREATE OR REPLACE FUNCTION sharek._store_request(given sharek._standing) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF sharek._insert(ARRAY[given]) THEN
        RETURN;
    END IF;
    UPDATE sharek._standing SET
        rider_id = given.rider_id, origin = given.origin, destination = given.destination,
        max_wait_ms = given.max_wait_ms, max_price = given.max_price, max_arrival_ms = given.max_arrival_ms,
        max_delay_ms = given.max_delay_ms, party_size = given.party_size, exclude = given.exclude, tags = given.tags,
        requires = given.requires, time_zone = given.time_zone, local_time = given.local_time,
        local_ms = given.local_ms, is_by_deadline = given.is_by_deadline, due_after_ms = given.due_after_ms,
        is_weekly = given.is_weekly, weekdays = given.weekdays, dates = given.dates, skip = given.skip,
        cancelled = given.cancelled, problem = given.problem, xy = given.xy, edge_id = given.edge_id,
        offset_cm = given.offset_cm, marks = given.marks, goal_xy = given.goal_xy, goal_edge_id = given.goal_edge_id,
        goal_offset_cm = given.goal_offset_cm, goal_marks = given.goal_marks, trip_cm = given.trip_cm,
        trip_ms = given.trip_ms
    WHERE id = given.id;
END $$;

-- Whether an edit leaves the ride that drivers have agreed to: its people, its places and its times of day.
CREATE OR REPLACE FUNCTION sharek._is_same_ride(old sharek._standing, standing sharek._standing) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT (old).origin::point ~= (standing).origin::point AND (old).destination::point ~= (standing).destination::point
       AND ((old).rider_id, (old).party_size, (old).time_zone, (old).local_ms, (old).is_by_deadline, (old).due_after_ms)
           IS NOT DISTINCT FROM ((standing).rider_id, (standing).party_size, (standing).time_zone, (standing).local_ms,
                                 (standing).is_by_deadline, (standing).due_after_ms)
$$;

-- The live bookings that an edit would leave behind, and why. New limits hold only for what is booked later.
CREATE OR REPLACE FUNCTION sharek._left_behind(old sharek._standing, standing sharek._standing)
RETURNS TABLE (id uuid, state text, day date, why text) LANGUAGE sql STABLE AS $$
    SELECT id, state, request_date, why
    FROM sharek.booking
    CROSS JOIN LATERAL (SELECT CASE
        WHEN NOT sharek._is_same_ride(old, standing) THEN 'so its rider, party, places and times must stay'
        WHEN NOT sharek._runs_on(request_date, (standing).dates, (standing).weekdays, (standing).skip)
            THEN 'and would no longer ask for that date' END) AS misfit (why)
    WHERE request_id = (old).id AND state <> 'cancelled' AND sharek._is_live_booking(state) AND why IS NOT NULL
      AND ready_at >= sharek._moment(sharek._forgotten_before_ms())
    ORDER BY request_date
$$;

-- Post requests, or change them. Returns the refusals. The caller has locked them, and claimed one that `cancels`.
CREATE OR REPLACE FUNCTION sharek._put_requests(requests json)
RETURNS TABLE (index integer, outcome text, message text) LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    given    json;
    placed   record;
    old      sharek._standing;
    standing sharek._standing;
BEGIN
    FOR given IN SELECT json_array_elements(requests) LOOP
        index := (given ->> 'index')::integer;
        standing := json_populate_record(NULL::sharek._standing, given);
        SELECT * INTO old FROM sharek._standing WHERE id = standing.id FOR NO KEY UPDATE;
        standing.cancelled := sharek._still_cancelled(old.cancelled, standing.skip, (given ->> 'is_edit')::boolean);
        standing.skip := sharek._in_order(standing.skip || standing.cancelled);
        placed := sharek._place_request(standing, net, settings.max_snap_m);
        message := CASE
            WHEN (old.dates, old.local_time, old.time_zone)
                 IS DISTINCT FROM (standing.dates, standing.local_time, standing.time_zone)
            THEN coalesce(sharek._why_past(
                CASE WHEN standing.is_weekly THEN 'until'
                     WHEN standing.is_by_deadline THEN 'arrive_by' ELSE 'ready_at' END,
                standing.dates, standing.local_time, standing.time_zone, 0
            ), sharek._zone_dispute(standing.time_zone, given -> 'clock')) END;
        outcome := CASE WHEN message IS NULL THEN coalesce(placed.outcome, 'conflict') ELSE 'invalid_input' END;
        message := coalesce(message, (placed.standing).problem);
        IF message IS NULL AND old.id IS NOT NULL THEN
            PERFORM sharek._step_booking(id, 'cancelled', 'request_cancelled', 'rider')
            FROM sharek._left_behind(old, standing) WHERE (given ->> 'cancels')::boolean AND state <> 'picked_up';
            message := format('the request has a live booking on %s, %s. %s', day, why, CASE state
                WHEN 'picked_up' THEN 'Its rider is on board: complete it first.'
                ELSE 'To cancel what would be left behind, change it with cancel=True (--cancel).' END)
            FROM sharek._left_behind(old, standing) LIMIT 1;
        END IF;
        IF message IS NOT NULL THEN
            RETURN NEXT;
            CONTINUE;
        END IF;
        PERFORM sharek._store_request(placed.standing);
        IF NOT sharek._is_same_ride(old, standing) THEN
            DELETE FROM sharek._series WHERE request_id = old.id;
            UPDATE sharek._standing SET declined = '{}' WHERE id = old.id AND old.rider_id IS DISTINCT FROM rider_id;
        END IF;
        IF old.tried_through IS NOT NULL AND lower(old.dates) <> lower(standing.dates) THEN  -- The horizon has moved.
            PERFORM sharek._note_tried(old.id,
                                       least(old.tried_through, sharek._horizon_end(standing, settings.horizon)));
        END IF;
    END LOOP;
END $$;

-- Leave a date out, as when its rider cancels it.
CREATE OR REPLACE FUNCTION sharek._skip_date(of_request text, on_day date) RETURNS void
LANGUAGE plpgsql STRICT AS $$
BEGIN
    UPDATE sharek._standing
    SET skip = sharek._in_order(skip || on_day), cancelled = sharek._in_order(cancelled || on_day)
    WHERE id = of_request;
END $$;

-- Take the turns for a request's bookings, and then its lock. If it was booked meanwhile, let go and begin again.
CREATE OR REPLACE FUNCTION sharek._claim_request(of_request text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    booked sharek.booking[] := ARRAY(
        SELECT booking FROM sharek.booking WHERE request_id = of_request AND state IN ('requested', 'confirmed'));
BEGIN
    PERFORM sharek._wait_turns(array_agg(driver_id), array_agg(trip_id)) FROM unnest(booked);
    PERFORM sharek._lock_people(ARRAY(SELECT driver_id FROM unnest(booked)), NULL);
    PERFORM FROM sharek._standing WHERE id = of_request FOR UPDATE;
    IF EXISTS (SELECT trip_id FROM sharek.booking WHERE request_id = of_request AND state IN ('requested', 'confirmed')
               EXCEPT SELECT trip_id FROM unnest(booked)) THEN
        RAISE no_data_found;
    END IF;
EXCEPTION WHEN no_data_found THEN
    PERFORM sharek._claim_request(of_request);
END $$;

-- Snap some requests to a new network. Returns those that do not fit it, which are kept.
CREATE OR REPLACE FUNCTION sharek._refit_requests(ids text[]) RETURNS TABLE (id text, message text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    limit_m  float8 := max_snap_m FROM sharek.settings;
    standing sharek._standing;
BEGIN
    FOR standing IN SELECT * FROM sharek._standing WHERE _standing.id = ANY (ids) LOOP
        standing := (sharek._place_request(standing, net, limit_m)).standing;
        PERFORM sharek._store_request(standing);
        IF standing.problem IS NOT NULL THEN
            RETURN QUERY SELECT standing.id COLLATE "default", standing.problem;
        END IF;
    END LOOP;
END $$;
