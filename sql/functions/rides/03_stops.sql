-- Keeping a run's stored plan true when its stops or its trip change.

-- Whatever changes a driver's bookings calls this first, so such changes pass in turn. It writes a row, and does not
-- only lock one, so that a transaction whose snapshot is older than the last change fails, and is not misled.
CREATE OR REPLACE FUNCTION sharek._take_turn(of_driver text, of_trip text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    is_live boolean := EXISTS (SELECT FROM sharek.driver WHERE id = of_driver FOR NO KEY UPDATE);
BEGIN
    INSERT INTO sharek._driver_memo (digest, touched_at) VALUES (sharek._digest(of_driver), sharek._now())
    ON CONFLICT (digest) DO UPDATE SET touched_at = excluded.touched_at;
    IF NOT is_live THEN  -- It may have started while we waited.
        PERFORM FROM sharek.driver WHERE id = of_driver FOR NO KEY UPDATE;
    END IF;
    PERFORM FROM sharek._trip WHERE id = of_trip FOR NO KEY UPDATE;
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
        FROM (SELECT greatest(trip.trip_cm, max(plan_cm)), sharek._drive_ms(coalesce(max(busy_until_ms - busy_from_ms + 1), 0))
              FROM sharek._dated_run WHERE trip_id = trip.id AND state = 'waiting') AS booked (length_cm, span_ms))
    WHERE id = of_trip AND problem IS NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._hours(depart_ms integer, slack_ms integer, length_cm integer, net sharek.network) RETURNS int4range
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT int4range(depart_ms, depart_ms + sharek._drive_ms(slack_ms + (length_cm * (net).slowest_pace)::bigint + 10), '[]')
$$;

-- Number a run's stops, measure the legs between them, and note on the run what Phases I and II need of them.
-- Returns the run as it then is.
CREATE OR REPLACE FUNCTION sharek._replan(run sharek._run) RETURNS sharek._run
LANGUAGE plpgsql AS $$
DECLARE
    net        sharek.network := sharek._network();
    first_stop record;
    end_ms     bigint;
    leave_ms   bigint;
BEGIN
    UPDATE sharek._stop AS stop SET place = onward.place,
        onward_cm = sharek._cost(false, stop.edge_id, stop.offset_cm, onward.edge_id, onward.offset_cm),
        onward_ms = sharek._time_ms(net.speed_kmh IS NULL, net.fastest_pace, stop.edge_id, stop.offset_cm, onward.edge_id, onward.offset_cm)
    FROM (
        SELECT booking_id, kind, row_number() OVER plan AS place,
               lead(edge_id, 1, run.goal_edge_id) OVER plan AS edge_id, lead(offset_cm, 1, run.goal_offset_cm) OVER plan AS offset_cm
        FROM sharek._stop WHERE run_id = run.id WINDOW plan AS (ORDER BY place)
    ) AS onward
    WHERE stop.run_id = run.id AND (stop.booking_id, stop.kind) = (onward.booking_id, onward.kind);

    -- Roads lead both ways within a part of the network, so a stop in another part leaves some leg without a length.
    SELECT count(DISTINCT booking_id), coalesce(bool_or(NOT is_shared OR onward_cm IS NULL), false), least(coalesce(sum(onward_cm), 0), sharek._unlimited())
    INTO run.parties, run.is_closed, run.rest_cm
    FROM sharek._stop AS stop JOIN sharek.booking ON booking.id = stop.booking_id WHERE stop.run_id = run.id;
    IF run.is_closed THEN
        run.rest_cm := 0;
    END IF;
    SELECT edge_id, offset_cm INTO first_stop FROM sharek._stop WHERE run_id = run.id AND place = 1 AND NOT run.is_closed;
    run.plan_cm := run.rest_cm + sharek._cost(false, run.edge_id, run.offset_cm,
        coalesce(first_stop.edge_id, run.goal_edge_id), coalesce(first_stop.offset_cm, run.goal_offset_cm));

    IF run.is_live THEN
        UPDATE sharek.driver SET parties = run.parties, is_closed = run.is_closed, trip_cm = run.plan_cm, rest_cm = run.rest_cm,
            next_edge_id = first_stop.edge_id, next_offset_cm = first_stop.offset_cm, detour_cm = run.detour_cm,
            by_source_cm = NULL, by_target_cm = NULL, corridor = sharek._corridor(xy, goal_xy, run.plan_cm / net.cm_per_m, sharek._tether_m())
        WHERE id = run.driver_id;
    ELSE
        SELECT min(at_ms), max(at_ms) INTO leave_ms, end_ms FROM sharek._timetable(run);
        UPDATE sharek._dated_run SET parties = run.parties, is_closed = run.is_closed, plan_cm = run.plan_cm, rest_cm = run.rest_cm,
            detour_cm = run.detour_cm, busy_from_ms = least(run.earliest_ms, run.latest_ms), busy_until_ms = end_ms + greatest(0, run.latest_ms - leave_ms)
        WHERE id = run.id;
        DELETE FROM sharek._dated_run WHERE id = run.id AND parties = 0 AND state = 'waiting';
        PERFORM sharek._index_trip(run.trip_id, net);
    END IF;
    RETURN run;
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
        WHERE driver_id = run.driver_id AND run_id = run.id AND sharek._is_live(state) AND shared_out_m <> 0;
    ELSIF shared_out_m > 0 THEN
        WITH carried AS (SELECT id FROM sharek.booking WHERE run_id = run.id AND is_shared AND state = 'completed')
        UPDATE sharek.booking SET detour_m = detour_m + shared_out_m / (SELECT count(*) FROM carried) WHERE id = ANY (ARRAY(TABLE carried));
    END IF;
END $$;

-- The times of a run's stops, to hold a change to its trip against.
CREATE OR REPLACE FUNCTION sharek._times_before(run sharek._run) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce(jsonb_agg(stop), '[]') FROM sharek._timetable(run) AS stop WHERE booking_id IS NOT NULL;
END $$;

-- Fit a run's bookings to its trip, which has just changed; or raise a conflict that names one that does not fit.
-- `before` is NULL if only the seats or the longest detour changed. A live car with a private rider is not refused for
-- being late, as it would not be if it reported from there.
CREATE OR REPLACE FUNCTION sharek._carry_over(run sharek._run, before jsonb) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    misfit record;
BEGIN
    SELECT booking_id, 'no road would lead to the rider' AS why INTO misfit FROM sharek._stop
    WHERE run_id = run.id AND before IS NOT NULL AND sharek._cost(false, run.edge_id, run.offset_cm, edge_id, offset_cm) IS NULL;
    IF NOT FOUND THEN
        run := sharek._replan(run);
        IF before IS NOT NULL THEN
            run.detour_cm := greatest(0, sharek._length_cm(run) - sharek._cost(false, run.edge_id, run.offset_cm, run.goal_edge_id, run.goal_offset_cm));
            PERFORM sharek._settle_detour(run, CASE WHEN bool_or(is_shared) THEN run.detour_cm ELSE 0 END, run.detour_cm / 100.0 - sum(detour_m))
            FROM sharek.booking WHERE driver_id = run.driver_id AND run_id = run.id AND sharek._is_live(state);
        ELSE
            run.detour_cm := run.detour_cm + coalesce(round(100 * sum(detour_m)), 0)
            FROM sharek.booking WHERE driver_id = run.driver_id AND run_id = run.id AND sharek._is_live(state) AND NOT is_shared;
        END IF;
        SELECT * INTO misfit FROM (
            SELECT stop.booking_id, CASE
                WHEN max(on_board) OVER () > run.seats THEN format('its riders need %s seat(s)', max(on_board) OVER ())
                WHEN run.detour_cm > run.max_detour_cm THEN format('its riders need a detour of %s m', ceil(run.detour_cm / 100.0))
                WHEN stop.at_ms > stop.due_ms AND stop.at_ms > old.at_ms AND NOT (run.is_live AND run.is_closed) THEN 'the rider would be served later than promised'
                WHEN stop.stood_ms > old.stood_ms AND NOT run.is_live THEN 'the car would come before the rider is ready' END AS why
            FROM sharek._timetable(run) AS stop
            LEFT JOIN jsonb_to_recordset(before) AS old (booking_id uuid, kind text, at_ms bigint, stood_ms bigint) USING (booking_id, kind)
        ) AS checked WHERE why IS NOT NULL AND booking_id IS NOT NULL;
    END IF;
    IF misfit.why IS NOT NULL THEN
        RAISE 'the live booking % would no longer fit: %. Cancel it first.', misfit.booking_id, misfit.why USING ERRCODE = 'SK005';
    END IF;
END $$;
