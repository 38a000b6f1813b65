-- Fitting a run's bookings to an edit of its trip or its registration. An edit that makes nothing worse is accepted.

DO $$ BEGIN CREATE TYPE sharek._before AS (
    run        sharek._run,
    stops      jsonb,   -- its timetable
    ahead_cm   bigint,  -- the detour that it had still to drive
    clashes    jsonb    -- for how long it overlapped each of its people's other engagements
); EXCEPTION WHEN duplicate_object THEN END $$;

CREATE OR REPLACE FUNCTION sharek._before_edit(run sharek._run) RETURNS sharek._before
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ROW(run, sharek._times_of(run), sharek._detour_ahead_cm(run), (
        SELECT jsonb_agg(person) FROM (
            SELECT booking_id, sum(overlap_ms) AS overlap_ms FROM sharek._clashes(run) GROUP BY booking_id) AS person));
END $$;

-- Replan a run that has just been edited, and count the change in its detour. It `is_worse` if that is further past its
-- limit than it was. A live car keeps what it has driven, so its old way is measured from its new position.
CREATE OR REPLACE FUNCTION sharek._reroute(
    INOUT run sharek._run, before sharek._before, is_same_way boolean, OUT used_cm bigint, OUT is_worse boolean
) LANGUAGE plpgsql AS $$
DECLARE
    was        sharek._run := before.run;
    private_cm bigint := round(100 * sum(detour_m))
                         FROM sharek.booking WHERE run_id = run.id AND sharek._is_live_booking(state) AND NOT is_shared;
    added_cm   bigint;
    ahead_cm   bigint := before.ahead_cm;
BEGIN
    used_cm := was.detour_cm + coalesce(private_cm, 0);
    IF run.is_live AND (was.edge_id, was.offset_cm) <> (run.edge_id, run.offset_cm) THEN
        was.edge_id := run.edge_id;
        was.offset_cm := run.offset_cm;
        ahead_cm := least(sharek._detour_ahead_cm(was), greatest(ahead_cm, used_cm));
    END IF;
    run := sharek._replan(run);
    added_cm := CASE WHEN is_same_way THEN 0 ELSE sharek._detour_ahead_cm(run) - ahead_cm END;
    PERFORM sharek._settle_detour(run, run.detour_cm + CASE WHEN private_cm IS NULL THEN added_cm ELSE 0 END,
                                  added_cm / 100.0);
    is_worse := used_cm + added_cm - run.max_detour_cm > greatest(0, used_cm - was.max_detour_cm);
    used_cm := used_cm + added_cm;
END $$;

-- Fit a run's bookings to an edit, and tell their riders; or raise a conflict that names one that does not fit.
-- A live car is not refused for being late if it keeps to its way or has a private rider, as it would not be if it
-- reported from there.
CREATE OR REPLACE FUNCTION sharek._carry_over(run sharek._run, before sharek._before, is_same_way boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    misfit      record;
    edited      record;
    clashing    uuid[];  -- riders' bookings, and NULL for the driver
    overrun_ms  bigint := greatest(0, (before.stops -> -1 ->> 'at_ms')::bigint - (before.run).due_ms);
BEGIN
    SELECT booking_id, 'no road would lead to the rider' AS why INTO misfit
    FROM sharek._stop
    WHERE run_id = run.id AND NOT is_same_way
      AND sharek._cost(false, run.edge_id, run.offset_cm, edge_id, offset_cm) IS NULL
    UNION ALL
    SELECT booking.id, format('its rider requires the tag %L', tag)
    FROM sharek.booking, unnest(requires) AS tag
    WHERE run_id = run.id AND sharek._is_live_booking(state)
      AND tag = ANY ((before.run).tags) AND tag <> ALL (run.tags);
    IF NOT FOUND THEN
        edited := sharek._reroute(run, before, is_same_way);
        run := edited.run;
        IF NOT is_same_way AND sharek._keep_clear(run.id, before.stops) THEN
            run := sharek._run_by_id(run.id);
        END IF;
        clashing := ARRAY(
            SELECT clash.booking_id FROM sharek._clashes(run) AS clash
            LEFT JOIN jsonb_to_recordset(before.clashes) AS old (booking_id uuid, overlap_ms bigint)
                ON old.booking_id IS NOT DISTINCT FROM clash.booking_id
            WHERE NOT is_same_way
            GROUP BY clash.booking_id HAVING sum(clash.overlap_ms) > coalesce(max(old.overlap_ms), 0));
        SELECT * INTO misfit FROM (
            SELECT stop.booking_id, CASE
                WHEN max(on_board) OVER () > run.seats THEN format('its riders need %s seat(s)', max(on_board) OVER ())
                WHEN edited.is_worse THEN format('its riders need a detour of %s m', ceil(edited.used_cm / 100.0))
                WHEN is_same_way THEN NULL
                WHEN max(stop.at_ms) OVER () > run.due_ms + overrun_ms AND NOT run.is_live
                    THEN 'the driver would miss the trip''s arrive_by'
                WHEN stop.at_ms > stop.due_ms AND stop.at_ms > old.at_ms AND NOT (run.is_live AND run.is_closed)
                    THEN 'the rider would be served later than promised'
                WHEN stop.stood_ms > old.stood_ms AND NOT run.is_live
                    THEN 'the car would come before the rider is ready'
                WHEN array_position(clashing, NULL) > 0 THEN 'its driver is booked on another run at that time'
                WHEN stop.booking_id = ANY (clashing) THEN 'its rider has another ride at that time'
            END AS why
            FROM sharek._timetable(run) AS stop
            LEFT JOIN jsonb_to_recordset(before.stops)
                AS old (booking_id uuid, kind text, at_ms bigint, stood_ms bigint) USING (booking_id, kind)
        ) AS checked WHERE why IS NOT NULL AND booking_id IS NOT NULL;
    END IF;
    IF misfit.why IS NOT NULL THEN
        RAISE 'the live booking % would no longer fit: %. Cancel it first.', misfit.booking_id, misfit.why
            USING ERRCODE = 'SK005';
    END IF;
    PERFORM sharek._tell(run, has_changed => true);
END $$;
