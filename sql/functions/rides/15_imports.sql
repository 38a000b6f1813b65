-- Replacing the network, or the traffic on it.

-- Stops writes to the fleet, and no match, from here to the commit. Writes queue behind a lock that is waited for,
-- so the wait is short, and the caller tries again.
CREATE OR REPLACE FUNCTION sharek._try_fleet_lock() RETURNS boolean
LANGUAGE plpgsql SET lock_timeout = '250ms' AS $$
BEGIN
    LOCK TABLE sharek.driver IN EXCLUSIVE MODE;
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END $$;

-- Snap some drivers to a new network, as if they had no stops. Returns those who do not fit it.
CREATE OR REPLACE FUNCTION sharek._refit_drivers(ids text[]) RETURNS TABLE (id text, message text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    car      sharek.driver;
    placed   record;
BEGIN
    FOR car IN SELECT * FROM sharek.driver WHERE driver.id = ANY (ids) LOOP
        car.anchor := NULL;
        placed := sharek._place(car, net, settings, 'location');
        car := placed.car;
        IF placed.outcome IS NOT NULL THEN
            RETURN QUERY SELECT car.id COLLATE "default", placed.message;
        ELSE
            UPDATE sharek.driver SET
                network_id = net.id, heading = car.heading, xy = car.xy, edge_id = car.edge_id,
                offset_cm = car.offset_cm, marks = car.marks, goal_xy = car.goal_xy, goal_edge_id = car.goal_edge_id,
                goal_offset_cm = car.goal_offset_cm, goal_marks = car.goal_marks, trip_cm = car.trip_cm,
                anchor = car.anchor, corridor = car.corridor,
                rest_cm = 0, next_edge_id = NULL, next_offset_cm = NULL, by_source_cm = NULL, by_target_cm = NULL
            WHERE driver.id = car.id;
        END IF;
    END LOOP;
END $$;

-- The same for trips. One that does not fit is kept.
CREATE OR REPLACE FUNCTION sharek._refit_trips(ids text[]) RETURNS TABLE (id text, message text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    trip     sharek._trip;
BEGIN
    FOR trip IN SELECT * FROM sharek._trip WHERE _trip.id = ANY (ids) LOOP
        trip := (sharek._place_trip(trip, net, settings)).trip;
        PERFORM sharek._store_trip(trip);
        IF trip.problem IS NOT NULL THEN
            RETURN QUERY SELECT trip.id COLLATE "default", trip.problem;
        END IF;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION sharek._refit_stops() RETURNS void
LANGUAGE sql SET search_path FROM CURRENT SET jit = off AS $$
    UPDATE sharek._stop AS stop SET (edge_id, offset_cm, xy, marks) = (
        SELECT coalesce(edge_id, 0), coalesce(offset_cm, 0), xy, coalesce(marks, '{}')
        FROM sharek._snap_stop((SELECT sharek._network()), ST_X(stop.location), ST_Y(stop.location)))
$$;

-- The demo's drivers, trips and shifts go with its network.
CREATE OR REPLACE FUNCTION sharek._drop_demo() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM sharek._leave_road(ARRAY(SELECT id FROM sharek.driver WHERE is_demo), 'network_replaced');
    PERFORM sharek._cancel_bookings(ARRAY(
        SELECT booking.id FROM sharek.booking JOIN sharek._trip AS trip ON trip.id = trip_id
        WHERE is_demo AND sharek._is_live_booking(state)), 'network_replaced', 'sharek');
    PERFORM sharek._end_series(id, 'network_replaced') FROM sharek._trip WHERE is_demo;
    DELETE FROM sharek._trip WHERE is_demo;
    DELETE FROM sharek._car WHERE shift_id IN (SELECT id FROM sharek._shift WHERE is_demo);
    DELETE FROM sharek._shift WHERE is_demo;
END $$;

-- Measure the booked runs again. Returns the bookings that this cancels: those of riders who still wait, where their
-- trip or one of their stops does not fit.
CREATE OR REPLACE FUNCTION sharek._refit_bookings() RETURNS SETOF uuid
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    net     sharek.network := sharek._network();
    limit_m float8 := max_snap_m FROM sharek.settings;
    booked  record;
    run     sharek._run;
BEGIN
    FOR booked IN
        SELECT dated.id, state <> 'started' AND trip.network_id IS NULL AS is_lost
        FROM sharek._dated_run AS dated LEFT JOIN sharek._trip AS trip ON trip.id = trip_id
        WHERE parties > 0
    LOOP
        run := sharek._replan(sharek._run_by_id(booked.id));
        RETURN QUERY SELECT * FROM sharek._cancel_bookings(ARRAY(
            SELECT booking_id FROM sharek._stop WHERE run_id = booked.id GROUP BY booking_id
            HAVING bool_or(kind = 'pickup') AND bool_or(
                booked.is_lost OR (sharek._snap_stop(net, ST_X(location), ST_Y(location))).gap_m > limit_m
                OR sharek._cost(false, edge_id, offset_cm, run.goal_edge_id, run.goal_offset_cm) IS NULL)
        ), 'network_replaced', 'sharek');
    END LOOP;
END $$;

-- After a change to the roads, the traffic, stop_time or the margin: the booked runs get new hours, are kept clear of
-- each other, and tell their riders.
CREATE OR REPLACE FUNCTION sharek._retime_runs() RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    runs uuid[] := ARRAY(SELECT id FROM sharek._dated_run WHERE parties > 0 ORDER BY busy_from_ms, id);
BEGIN
    PERFORM sharek._release(runs);
    PERFORM sharek._store_plan(sharek._run_by_id(id)) FROM unnest(runs) AS id;
    PERFORM sharek._index_trip(trip_id, sharek._network())
    FROM (SELECT DISTINCT trip_id FROM sharek._dated_run WHERE parties > 0 AND trip_id IS NOT NULL) AS booked;
    FOR pass IN 1..10 LOOP  -- One hold may need another, on a run that was looked at before it.
        EXIT WHEN NOT (SELECT coalesce(bool_or(sharek._keep_clear(id, NULL)), false) FROM unnest(runs) AS id);
    END LOOP;
    PERFORM sharek._tell(sharek._run_by_id(id), has_changed => true) FROM unnest(runs) AS id;
    PERFORM sharek._revise_car(car) FROM sharek._car AS car WHERE depart_at >= sharek._now() AND NOT is_cancelled;
END $$;
