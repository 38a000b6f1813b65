-- Replacing the network.

-- Stops writes to the fleet, and no match, from here to the commit. Writes queue behind a lock that is waited for,
-- so the wait is short, and the caller tries again.
CREATE OR REPLACE FUNCTION sharek._try_to_lock_fleet() RETURNS boolean
LANGUAGE plpgsql SET lock_timeout = '250ms' AS $$
BEGIN
    LOCK TABLE sharek.driver IN EXCLUSIVE MODE;
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END $$;

-- Snap some drivers to a new network, as if they had no stops. Returns those who do not fit it.
CREATE OR REPLACE FUNCTION sharek._refit_drivers(ids text[]) RETURNS TABLE (id text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    d        sharek.driver;
    placed   record;
BEGIN
    FOR d IN SELECT * FROM sharek.driver WHERE driver.id = ANY (ids) LOOP
        d.anchor := NULL;
        placed := sharek._place(d, net, settings, 'location');
        d := placed.d;
        IF placed.outcome IS NOT NULL THEN
            RETURN QUERY SELECT d.id COLLATE "default", placed.message;
        ELSE
            UPDATE sharek.driver SET network_id = net.id, heading = d.heading, xy = d.xy, edge_id = d.edge_id, offset_cm = d.offset_cm, marks = d.marks,
                goal_xy = d.goal_xy, goal_edge_id = d.goal_edge_id, goal_offset_cm = d.goal_offset_cm, goal_marks = d.goal_marks,
                trip_cm = d.trip_cm, rest_cm = 0, next_edge_id = NULL, next_offset_cm = NULL, by_source_cm = NULL, by_target_cm = NULL,
                anchor = d.anchor, corridor = d.corridor
            WHERE driver.id = d.id;
        END IF;
    END LOOP;
END $$;

-- The same for trips. One that does not fit is kept.
CREATE OR REPLACE FUNCTION sharek._refit_trips(ids text[]) RETURNS TABLE (id text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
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

-- Snap every stop to the new network, and measure the booked runs again. Returns the bookings that this cancels: those
-- of riders who still wait, where their run or one of their stops does not fit.
CREATE OR REPLACE FUNCTION sharek._refit_bookings() RETURNS SETOF uuid
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    net     sharek.network := sharek._network();
    limit_m float8 := max_snap_m FROM sharek.settings;
    booked  record;
    run     sharek._run;
    misfit  uuid;
BEGIN
    UPDATE sharek._stop AS stop SET (edge_id, offset_cm, xy, marks) = (
        SELECT coalesce(edge_id, 0), coalesce(offset_cm, 0), xy, coalesce(marks, '{}') FROM sharek._snap_stop(net, ST_X(stop.location), ST_Y(stop.location)));
    FOR booked IN
        SELECT DISTINCT ON (b.run_id) b.run_id, b.driver_id, b.trip_id, b.run_date
        FROM sharek.booking AS b WHERE sharek._is_live(b.state) ORDER BY b.run_id, b.trip_id
    LOOP
        run := sharek._find_run(booked.driver_id, booked.run_id, booked.trip_id, booked.run_date);
        IF run.id IS NOT NULL THEN
            PERFORM sharek._replan(run);
        END IF;
        FOREACH misfit IN ARRAY ARRAY(
            SELECT booking_id FROM sharek._stop WHERE run_id = booked.run_id GROUP BY booking_id
            HAVING bool_or(kind = 'pickup') AND bool_or(run.id IS NULL OR (sharek._snap_stop(net, ST_X(location), ST_Y(location))).gap_m > limit_m
                OR sharek._cost(false, edge_id, offset_cm, run.goal_edge_id, run.goal_offset_cm) IS NULL)
        ) LOOP
            PERFORM sharek._advance(misfit, 'cancelled', 'network_replaced');
            RETURN NEXT misfit;
        END LOOP;
    END LOOP;
END $$;
