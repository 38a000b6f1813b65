-- Making bookings, and reading them.

-- Something has happened on a run, so it is not forgotten. `_replan` then gives it a new planned end.
CREATE OR REPLACE FUNCTION sharek._revive(of_run uuid) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._dated_run SET busy_until_ms = sharek._ms(sharek._now())
    WHERE id = of_run AND busy_until_ms < sharek._forgotten_before_ms();
END $$;

-- Store a booking, with its pickup and its drop-off after these places of the run's plan.
-- The caller has claimed the offer. Returns NULL if the match already has a booking.
CREATE OR REPLACE FUNCTION sharek._book(
    of_match uuid, of_driver text, key text, pickup_after integer, drop_off_after integer,
    ready_ms bigint, wait_ms bigint, pickup_ms bigint, pickup_by_ms bigint, arrive_by_ms bigint, added_cm bigint,
    of_request text, on_day date
) RETURNS uuid LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    asked    sharek.match_log := m FROM sharek.match_log AS m WHERE id = of_match;
    offer    sharek.offer_log := o FROM sharek.offer_log AS o WHERE match_id = of_match AND driver_id = of_driver;
    run      sharek._run := sharek._find_run(of_driver, offer.run_id, offer.trip_id, offer.run_date);
    must_ask boolean := CASE WHEN run.is_live THEN (SELECT approval FROM sharek.driver WHERE id = of_driver)
                             ELSE (SELECT approval FROM sharek._trip WHERE id = run.trip_id) END;
    booked   uuid;
BEGIN
    IF must_ask AND of_request IS NOT NULL THEN
        must_ask := NOT EXISTS (
            SELECT FROM sharek._series WHERE request_id = of_request AND trip_id = run.trip_id AND is_accepted);
    END IF;
    WITH booking AS (
        INSERT INTO sharek.booking (
            match_id, driver_id, rider_id, idempotency_key, state, price, currency, wait, confirmed_at,
            run_id, trip_id, run_date, run_seats, is_shared, detour_m, ready_at, told_at, pickup_by, arrive_by,
            request_id, request_date
        ) VALUES (
            of_match, of_driver, asked.rider_id, key, CASE WHEN must_ask THEN 'requested' ELSE 'confirmed' END,
            offer.price, asked.currency, wait_ms * interval '1 millisecond', sharek._now(),
            run.id, run.trip_id, run.day, run.seats, asked.max_delay IS NOT NULL, added_cm / 100.0,
            sharek._moment(ready_ms), sharek._moment(pickup_ms),
            sharek._moment(pickup_by_ms), sharek._moment(arrive_by_ms), of_request, on_day
        ) ON CONFLICT DO NOTHING RETURNING id
    ), later AS (
        UPDATE sharek._stop SET place = place + 1 + (place > drop_off_after)::integer
        FROM booking WHERE run_id = run.id AND place > pickup_after
    ), own AS (
        INSERT INTO sharek._stop (
            run_id, booking_id, kind, place, seats, ready_ms, due_ms, location, edge_id, offset_cm, xy, marks,
            is_by_deadline)
        SELECT run.id, booking.id, stop.*, edge_id, offset_cm, xy, marks,
               asked.arrive_by IS NOT NULL AND asked.ready_at IS NULL
        FROM booking
        CROSS JOIN (VALUES ('pickup', pickup_after + 1, asked.party_size, ready_ms, pickup_by_ms, asked.origin),
                           ('drop_off', drop_off_after + 2, -asked.party_size, NULL, arrive_by_ms, asked.destination)
        ) AS stop (kind, place, seats, from_ms, due_ms, location)
        CROSS JOIN sharek._snap_stop(net, ST_X(location), ST_Y(location))
    )
    SELECT id INTO booked FROM booking;
    IF booked IS NULL THEN
        RETURN NULL;
    END IF;
    INSERT INTO sharek._dated_run (id, trip_id, day, driver_id, state)
    VALUES (run.id, run.trip_id, run.day, run.driver_id, CASE WHEN run.is_live THEN 'started' ELSE 'waiting' END)
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM sharek._revive(run.id);
    END IF;
    IF asked.max_delay IS NOT NULL THEN  -- A private ride has the car to itself, and leaves the next all that it found.
        run.detour_cm := run.detour_cm + added_cm;
    END IF;
    run := sharek._replan(run);
    PERFORM sharek._tell(run, has_changed => true) WHERE run.parties > 1;
    RETURN booked;
END $$;

-- When a requested booking lapses.
CREATE OR REPLACE FUNCTION sharek._answer_by(booked sharek.booking, answer_within interval) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN (booked).state = 'requested' THEN
        least(sharek._moment(sharek._ms((booked).confirmed_at) + (extract(epoch FROM answer_within) * 1000)::bigint),
              (booked).pickup_by) END
$$;

-- For the setting one_ride_at_a_time: whether a person then has another ride, or drives a run that is booked.
CREATE OR REPLACE FUNCTION sharek._is_engaged(person text, after_ms bigint, before_ms bigint) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    now_ms bigint := sharek._ms(sharek._now());
BEGIN
    RETURN EXISTS (
        SELECT FROM sharek._busy(person, NULL, after_ms, before_ms) WHERE from_ms < before_ms AND after_ms < until_ms
    ) OR EXISTS (
        SELECT FROM sharek.booking
        JOIN sharek._dated_run AS run ON run.id = run_id
        JOIN sharek._timetable(sharek._stored_run(run)) AS stop ON booking_id = booking.id
        WHERE rider_id = person AND sharek._is_live_booking(booking.state)
          AND least(ready_at, picked_up_at) < sharek._moment(before_ms)
          AND busy_until_ms >= sharek._forgotten_before_ms() AND simulation IS NOT DISTINCT FROM sharek._simulation()
        GROUP BY booking.id
        HAVING coalesce(min(at_ms) FILTER (WHERE kind = 'pickup'), now_ms) < before_ms
           AND after_ms < greatest(max(at_ms), now_ms + 1));
END $$;

-- Take a driver's turn for a booking. Under one_ride_at_a_time there is a `single_rider`, whose turn is taken too.
-- Two who book each other's cars at once would deadlock, so first both are locked in one order.
CREATE OR REPLACE FUNCTION sharek._take_turns(single_rider text, of_driver text, of_trip text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF single_rider IS NOT NULL THEN
        PERFORM pg_advisory_xact_lock(hashtext('sharek.person'), least(hashtext(single_rider), hashtext(of_driver)));
        PERFORM pg_advisory_xact_lock(hashtext('sharek.person'), greatest(hashtext(single_rider), hashtext(of_driver)));
    END IF;
    PERFORM sharek._wait_turn(of_driver, of_trip);
    PERFORM sharek._lock_person(single_rider) WHERE single_rider IS NOT NULL;
END $$;

-- Take the turns for booking an offer. Returns the rider's limits, and the price if the match made this offer.
CREATE OR REPLACE FUNCTION sharek._claim_offer(of_match uuid, of_driver text)
RETURNS TABLE (asked sharek.match_log, price numeric, single_rider text, is_booked boolean, has_expired boolean)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    rider    text := rider_id FROM sharek.match_log WHERE id = of_match AND settings.one_ride_at_a_time;
BEGIN
    PERFORM sharek._take_turns(rider, driver_id, trip_id)
    FROM sharek.offer_log WHERE match_id = of_match AND driver_id = of_driver;
    RETURN QUERY
    SELECT match_log, offer.price, rider,
           EXISTS (SELECT FROM sharek.booking WHERE match_id = of_match AND state <> 'cancelled'),
           requested_at + settings.offer_lifetime < sharek._now()
    FROM sharek.match_log
    LEFT JOIN sharek.offer_log AS offer ON match_id = id AND driver_id = of_driver
    WHERE id = of_match AND simulation IS NOT DISTINCT FROM sharek._simulation()
    FOR KEY SHARE OF match_log;  -- This keeps a purge or an erasure off the match.
END $$;

-- Bookings with their requests and their times, oldest first.
CREATE OR REPLACE FUNCTION sharek._read_bookings(ids uuid[])
RETURNS TABLE (booked sharek.booking, asked sharek.match_log, pickup_at timestamptz, arrive_at timestamptz,
               answer_by timestamptz)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    answer_within interval := s.answer_within FROM sharek.settings AS s;
BEGIN
    RETURN QUERY
    SELECT booking, (SELECT match_log FROM sharek.match_log WHERE id = match_id),
           coalesce(picked_up_at, ahead.pickup_at), coalesce(completed_at, ahead.arrive_at),
           sharek._answer_by(booking, answer_within)
    FROM sharek.booking
    CROSS JOIN LATERAL (
        SELECT min(at) FILTER (WHERE kind = 'pickup'), min(at) FILTER (WHERE kind = 'drop_off')
        FROM sharek._stops_ahead(run_id) WHERE sharek._is_live_booking(state) AND booking_id = id
    ) AS ahead (pickup_at, arrive_at)
    WHERE id = ANY (ids) ORDER BY confirmed_at, id;
END $$;
