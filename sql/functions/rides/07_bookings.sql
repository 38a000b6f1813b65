-- Making bookings, and reading them.

-- Something has happened on a run, so it is not forgotten. `_replan` then gives it a new planned end.
CREATE OR REPLACE FUNCTION sharek._revive(of_run uuid) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._dated_run SET busy_until_ms = sharek._ms(sharek._now())
    WHERE id = of_run AND busy_until_ms < sharek._forgotten_before_ms();
END $$;

-- Give a booking its two stops, at these places of its run's plan.
CREATE OR REPLACE FUNCTION sharek._add_stops(
    booked sharek.booking, net sharek.network, pickup integer, drop_off integer
) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek._stop (
        run_id, booking_id, kind, place, seats, ready_ms, due_ms, location, edge_id, offset_cm, xy, marks,
        is_by_deadline)
    SELECT booked.run_id, booked.id, kind, place, seats, sharek._ms(ready_at), sharek._ms(due_at), location,
           edge_id, offset_cm, xy, marks, booked.is_by_deadline
    FROM (VALUES ('pickup', pickup, booked.party_size, booked.ready_at, booked.pickup_by, booked.origin),
                 ('drop_off', drop_off, -booked.party_size, NULL, booked.arrive_by, booked.destination)
    ) AS stop (kind, place, seats, ready_at, due_at, location)
    CROSS JOIN sharek._snap_stop(net, ST_X(location), ST_Y(location));
END $$;

-- Store a booking, with its pickup and its drop-off after these places of the run's plan. `booked` has its terms and
-- its promises, and the caller has checked them. Returns NULL if its match or its date already has a booking.
CREATE OR REPLACE FUNCTION sharek._book(booked sharek.booking, pickup_after integer, drop_off_after integer)
RETURNS uuid LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    run      sharek._run := sharek._find_run(booked.driver_id, booked.run_id, booked.trip_id, booked.run_date);
    must_ask boolean := CASE WHEN run.is_live THEN (SELECT approval FROM sharek.driver WHERE id = run.driver_id)
                             ELSE (SELECT approval FROM sharek._trip WHERE id = run.trip_id) END;
BEGIN
    IF must_ask AND booked.request_id IS NOT NULL THEN
        must_ask := NOT EXISTS (
            SELECT FROM sharek._series WHERE request_id = booked.request_id AND trip_id = run.trip_id AND is_accepted);
    END IF;
    booked.id := gen_random_uuid();
    booked.state := CASE WHEN must_ask THEN 'requested' ELSE 'confirmed' END;
    booked.confirmed_at := sharek._now();
    booked.run_seats := run.seats;
    booked.simulation := sharek._simulation();
    IF run.is_live AND run.trip_id IS NOT NULL THEN
        booked.told_depart_at := coalesce(sharek._moment(started_ms), booked.told_depart_at)
                                 FROM sharek._dated_run WHERE id = run.id;
    END IF;
    IF NOT sharek._insert(ARRAY[booked]) THEN
        RETURN NULL;
    END IF;
    UPDATE sharek._stop SET place = place + 1 + (place > drop_off_after)::integer
    WHERE run_id = run.id AND place > pickup_after;
    PERFORM sharek._add_stops(booked, net, pickup_after + 1, drop_off_after + 2);
    INSERT INTO sharek._dated_run (id, trip_id, day, driver_id, state)
    VALUES (run.id, run.trip_id, run.day, run.driver_id, CASE WHEN run.is_live THEN 'started' ELSE 'waiting' END)
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM sharek._revive(run.id);
    END IF;
    IF booked.is_shared THEN  -- A private ride has the car to itself, and leaves the next all that it found.
        run.detour_cm := run.detour_cm + round(100 * booked.detour_m);
    END IF;
    run := sharek._replan(run);
    PERFORM sharek._tell(run, has_changed => true) WHERE run.parties > 1;
    RETURN booked.id;
END $$;

-- When a requested booking lapses.
CREATE OR REPLACE FUNCTION sharek._answer_by(booked sharek.booking, answer_within interval) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN (booked).state = 'requested' THEN
        least(sharek._moment(sharek._ms((booked).confirmed_at) + (extract(epoch FROM answer_within) * 1000)::bigint),
              (booked).pickup_by) END
$$;

-- Take the turns for booking an offer. Returns the rider's limits, and the price if the match made this offer.
CREATE OR REPLACE FUNCTION sharek._claim_offer(of_match uuid, of_driver text)
RETURNS TABLE (asked sharek.match_log, price numeric, is_booked boolean, has_expired boolean)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    rider    text := rider_id FROM sharek.match_log WHERE id = of_match;
BEGIN
    PERFORM sharek._wait_turn(driver_id, trip_id)
    FROM sharek.offer_log WHERE match_id = of_match AND driver_id = of_driver;
    PERFORM sharek._lock_people(ARRAY[of_driver], rider) WHERE FOUND;
    RETURN QUERY
    SELECT match_log, offer.price,
           EXISTS (SELECT FROM sharek.booking WHERE match_id = of_match AND state <> 'cancelled'),
           requested_at + settings.offer_lifetime < sharek._now()
    FROM sharek.match_log
    LEFT JOIN sharek.offer_log AS offer ON match_id = id AND driver_id = of_driver
    WHERE id = of_match AND simulation IS NOT DISTINCT FROM sharek._simulation()
    FOR KEY SHARE OF match_log;  -- This keeps a purge or an erasure off the match.
END $$;

-- Bookings with their times, oldest first.
CREATE OR REPLACE FUNCTION sharek._read_bookings(ids uuid[])
RETURNS TABLE (booked sharek.booking, pickup_at timestamptz, arrive_at timestamptz, answer_by timestamptz)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    answer_within interval := s.answer_within FROM sharek.settings AS s;
BEGIN
    RETURN QUERY
    SELECT booking, coalesce(picked_up_at, ahead.pickup_at), coalesce(completed_at, ahead.arrive_at),
           sharek._answer_by(booking, answer_within)
    FROM sharek.booking
    CROSS JOIN LATERAL (
        SELECT min(at) FILTER (WHERE kind = 'pickup'), min(at) FILTER (WHERE kind = 'drop_off')
        FROM sharek._stops_ahead(run_id) WHERE sharek._is_live_booking(state) AND booking_id = id
    ) AS ahead (pickup_at, arrive_at)
    WHERE id = ANY (ids) ORDER BY confirmed_at, id;
END $$;

-- The riders' stops on the route of an offer or a booking. `via` lists them, with a booking for each but these two.
-- Those of riders who have been erased since are left out.
CREATE OR REPLACE FUNCTION sharek._route_stops(via jsonb, own_origin geometry, own_destination geometry) RETURNS json
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT json_agg(json_build_array(spot[0], spot[1], booking_id IS NULL, sharek._is_agreed(state)) ORDER BY place)
    FROM ROWS FROM (
        jsonb_to_recordset(coalesce(via, '[{"kind": "pickup"}, {"kind": "drop_off"}]')) AS (kind text, booking_id uuid)
    ) WITH ORDINALITY AS stop (kind, booking_id, place)
    LEFT JOIN sharek.booking ON id = booking_id
    CROSS JOIN LATERAL (SELECT CASE kind WHEN 'pickup' THEN coalesce(origin, own_origin)
                                         ELSE coalesce(destination, own_destination) END::point) AS given (spot)
    WHERE booking_id IS NULL OR origin IS NOT NULL
$$;
