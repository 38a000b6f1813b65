-- Keeping a run's stored plan true when its stops change.

-- It writes a row, and does not only lock one, so that a transaction whose snapshot is older than the last change to
-- this person's bookings fails, and is not misled.
CREATE OR REPLACE FUNCTION sharek._lock_person(person text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek._driver_memo (digest, touched_at) VALUES (sharek._digest(person), sharek._now())
    ON CONFLICT (digest) DO UPDATE SET touched_at = excluded.touched_at;
END $$;

-- Whatever changes a driver's bookings calls this first, so such changes pass in turn.
CREATE OR REPLACE FUNCTION sharek._wait_turn(of_driver text, of_trip text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_live boolean := EXISTS (SELECT FROM sharek.driver WHERE id = of_driver FOR NO KEY UPDATE);
BEGIN
    PERFORM sharek._lock_person(of_driver);
    IF NOT is_live THEN  -- It may have started while we waited.
        PERFORM FROM sharek.driver WHERE id = of_driver FOR NO KEY UPDATE;
    END IF;
    PERFORM FROM sharek._trip WHERE id = of_trip FOR NO KEY UPDATE;
END $$;

-- The same for several. All locks go in one order: drivers' rows, their memos, trips, people, and standing requests;
-- each kind by its ids' bytes.
CREATE OR REPLACE FUNCTION sharek._wait_turns(drivers text[], trips text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    PERFORM FROM sharek.driver WHERE id = ANY (drivers COLLATE "C") ORDER BY id FOR NO KEY UPDATE;
    PERFORM sharek._lock_person(person)
    FROM (SELECT DISTINCT person COLLATE "C" FROM unnest(drivers) AS person ORDER BY 1) AS people;
    PERFORM FROM sharek.driver WHERE id = ANY (drivers COLLATE "C") ORDER BY id FOR NO KEY UPDATE;
    PERFORM FROM sharek._trip WHERE id = ANY (trips COLLATE "C") ORDER BY id FOR NO KEY UPDATE;
END $$;

CREATE OR REPLACE FUNCTION sharek._length_cm(run sharek._run) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN sum(onward_cm) FROM unnest(sharek._plan(run, false, 0));
END $$;

-- Widen or narrow what the index holds of a trip, to cover the plans of its booked dates.
CREATE OR REPLACE FUNCTION sharek._index_trip(of_trip text, net sharek.network) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._trip AS trip SET (longest_cm, booked_ms, corridor, hours) = (
        SELECT length_cm, span_ms, sharek._corridor(trip.xy, trip.goal_xy, length_cm / net.cm_per_m, 1),
               sharek._hours(trip.depart_ms, trip.flex_ms + span_ms, length_cm, net)
        FROM (SELECT greatest(trip.trip_cm, max(plan_cm)),
                     sharek._capped_ms(coalesce(max(busy_until_ms - busy_from_ms + 1), 0))
              FROM sharek._dated_run WHERE trip_id = trip.id AND state = 'waiting') AS booked (length_cm, span_ms))
    WHERE id = of_trip AND problem IS NULL AND shift_id IS NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._hours(depart_ms integer, slack_ms integer, length_cm integer, net sharek.network)
RETURNS int4range
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT int4range(depart_ms,
                     depart_ms + sharek._capped_ms(slack_ms + (length_cm * (net).slowest_pace)::bigint + 10), '[]')
$$;

-- Number a run's stops, measure the legs between them, and note on the run what Phases I and II need of them.
-- Returns the run as it then is.
CREATE OR REPLACE FUNCTION sharek._replan(run sharek._run) RETURNS sharek._run
LANGUAGE plpgsql AS $$
DECLARE
    net        sharek.network := sharek._network();
    first_stop record;
BEGIN
    UPDATE sharek._stop AS stop
    SET place = onward.place,
        onward_cm = sharek._cost(false, stop.edge_id, stop.offset_cm, onward.edge_id, onward.offset_cm),
        onward_ms = sharek._time_ms(net.speed_kmh IS NULL, net.fastest_pace, stop.edge_id, stop.offset_cm,
                                    onward.edge_id, onward.offset_cm)
    FROM (
        SELECT ctid, row_number() OVER plan AS place,
               lead(edge_id, 1, run.goal_edge_id) OVER plan AS edge_id,
               lead(offset_cm, 1, run.goal_offset_cm) OVER plan AS offset_cm
        FROM sharek._stop WHERE run_id = run.id WINDOW plan AS (ORDER BY place)
    ) AS onward
    WHERE stop.run_id = run.id AND stop.ctid = onward.ctid;  -- By its key, it may read all stops if there were none.

    -- Roads lead both ways within a part of the network, so a stop in another part leaves some leg without a length.
    SELECT count(DISTINCT booking_id), coalesce(bool_or(NOT is_shared OR onward_cm IS NULL), false),
           least(coalesce(sum(onward_cm), 0), sharek._unlimited())
    INTO run.parties, run.is_closed, run.rest_cm
    FROM sharek._stop, LATERAL (SELECT is_shared FROM sharek.booking WHERE id = booking_id OFFSET 0) AS booking
    WHERE run_id = run.id;
    run.is_closed := run.is_closed OR sharek._is_seated(run.trip_id) IS TRUE;
    IF run.is_closed THEN
        run.rest_cm := 0;
    END IF;
    SELECT edge_id, offset_cm INTO first_stop
    FROM sharek._stop WHERE run_id = run.id AND place = 1 AND NOT run.is_closed;
    run.plan_cm := run.rest_cm + sharek._cost(false, run.edge_id, run.offset_cm,
        coalesce(first_stop.edge_id, run.goal_edge_id), coalesce(first_stop.offset_cm, run.goal_offset_cm));

    PERFORM sharek._store_plan(run);
    IF run.is_live THEN
        UPDATE sharek.driver
        SET parties = run.parties, is_closed = run.is_closed, trip_cm = run.plan_cm, rest_cm = run.rest_cm,
            next_edge_id = first_stop.edge_id, next_offset_cm = first_stop.offset_cm, detour_cm = run.detour_cm,
            by_source_cm = NULL, by_target_cm = NULL,
            corridor = sharek._corridor(xy, goal_xy, run.plan_cm / net.cm_per_m, sharek._tether_m())
        WHERE id = run.driver_id;
    ELSE
        PERFORM sharek._index_trip(run.trip_id, net);
    END IF;
    RETURN run;
END $$;

-- Write a run's row, which goes if it has nothing to say. Its hours do not slide on with a run that waits past its
-- flex, end sooner on the road, or move once it is forgotten or its trip is off the network.
CREATE OR REPLACE FUNCTION sharek._store_plan(run sharek._run) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    from_ms  bigint := least(run.earliest_ms, run.latest_ms);
    held_ms  bigint := not_before_ms FROM sharek._dated_run WHERE id = run.id;
    start_ms bigint;
    end_ms   bigint;
BEGIN
    SELECT min(at_ms), max(at_ms) - greatest(0, min(at_ms) - greatest(run.latest_ms, held_ms)) INTO start_ms, end_ms
    FROM sharek._timetable(run);
    UPDATE sharek._dated_run AS dated
    SET parties = run.parties, is_closed = run.is_closed, rest_cm = run.rest_cm, detour_cm = run.detour_cm,
        plan_cm = CASE WHEN run.parties > 0 OR state <> 'waiting' THEN run.plan_cm END,
        not_before_ms = CASE WHEN run.parties > 0 THEN not_before_ms END,
        not_after_ms = CASE WHEN run.parties > 0 THEN not_after_ms END,
        leaves_ms = CASE WHEN sharek._has_left(dated) THEN leaves_ms
                         WHEN state = 'waiting' AND sharek._is_confirmed(run.id) THEN start_ms END
    WHERE id = run.id;
    UPDATE sharek._dated_run
    SET busy_from_ms = coalesce(CASE WHEN state <> 'waiting' THEN busy_from_ms END, from_ms),
        busy_until_ms = greatest(CASE WHEN state <> 'waiting' THEN busy_until_ms END, end_ms)
    WHERE id = run.id AND (busy_until_ms < sharek._forgotten_before_ms()) IS NOT TRUE AND run.latest_ms IS NOT NULL;
    IF run.parties = 0 THEN
        DELETE FROM sharek._dated_run
        WHERE id = run.id AND (trip_id IS NULL OR state = 'waiting' AND resume_by_ms IS NULL AND (
            leaves_ms IS NULL  -- One that has left is kept from being offered again within its flex.
            OR (SELECT sharek._is_past(trip, day, sharek._now()) FROM sharek._trip AS trip WHERE trip.id = trip_id)));
        UPDATE sharek._dated_run SET state = 'ended', served_at = NULL
        WHERE id = run.id AND state = 'left' AND started_ms IS NOT NULL;  -- Only its riders kept it on the road.
    END IF;
END $$;

-- How much longer what is left of a run is than the direct way.
CREATE OR REPLACE FUNCTION sharek._detour_ahead_cm(run sharek._run) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    run.is_closed := true;  -- so that its first leg is measured
    RETURN greatest(0, sharek._length_cm(run)
                       - sharek._cost(false, run.edge_id, run.offset_cm, run.goal_edge_id, run.goal_offset_cm));
END $$;

-- Set the detour that a run's bookings have used, and share out among its live bookings a change to their parts of it.
-- If none is live, what was driven all the same goes to the riders who shared the run.
CREATE OR REPLACE FUNCTION sharek._settle_detour(run sharek._run, used_cm bigint, shared_out_m float8) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek.driver SET detour_cm = greatest(0, used_cm) WHERE id = run.driver_id AND run_id = run.id;
    UPDATE sharek._dated_run SET detour_cm = greatest(0, used_cm) WHERE id = run.id;
    IF run.parties > 0 THEN
        UPDATE sharek.booking SET detour_m = greatest(0, detour_m + shared_out_m / run.parties)
        WHERE run_id = run.id AND sharek._is_live_booking(state) AND shared_out_m <> 0;
    ELSIF shared_out_m > 0 THEN
        WITH carried AS (SELECT id FROM sharek.booking WHERE run_id = run.id AND is_shared AND state = 'completed')
        UPDATE sharek.booking SET detour_m = detour_m + shared_out_m / (SELECT count(*) FROM carried)
        WHERE id = ANY (ARRAY(TABLE carried));
    END IF;
END $$;
