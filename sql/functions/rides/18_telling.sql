-- Noting what a run's people are to be told. Triggers write the events.

-- For each booking of a run: the run's departure, its pickup if that is still to come, its drop-off, and the first
-- promise that has been passed: by an estimate, or by the clock with the stop unrecorded. A car that
-- is taken to keep its sheet passes none.
-- A registered driver's run has no departure. That of a run which `is_waiting` may still move.
CREATE OR REPLACE FUNCTION sharek._estimates(run sharek._run)
RETURNS TABLE (booking_id uuid, depart_at timestamptz, is_waiting boolean, pickup_at timestamptz,
               arrive_at timestamptz, passed text)
LANGUAGE sql STABLE AS $$
    SELECT booking_id,
           sharek._moment(CASE state WHEN 'waiting' THEN start_ms ELSE coalesce(started_ms, leaves_ms) END),
           state = 'waiting', sharek._moment(pickup_ms), sharek._moment(arrive_ms),
           CASE WHEN passed IS NOT NULL AND NOT sharek._keeps_sheet(id) THEN passed END
    FROM (
        SELECT booking_id, min(min(at_ms)) OVER () AS start_ms,
               min(at_ms) FILTER (WHERE kind = 'pickup') AS pickup_ms, max(at_ms) AS arrive_ms,
               CASE WHEN bool_or(is_passed AND kind = 'pickup') THEN 'pickup_by'
                    WHEN bool_or(is_passed) THEN 'arrive_by' END AS passed
        FROM sharek._timetable(run)
        CROSS JOIN LATERAL (SELECT greatest(at_ms, sharek._ms(sharek._now())) > due_ms) AS promise (is_passed)
        GROUP BY booking_id
    ) AS ride
    JOIN sharek._dated_run ON id = (run).id
    WHERE booking_id IS NOT NULL
$$;

-- When a run ends, if that misses its trip's arrive_by itself, and not only the margin before it.
CREATE OR REPLACE FUNCTION sharek._late_end_ms(run sharek._run) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF run.due_ms IS NULL THEN
        RETURN NULL;
    END IF;
    RETURN max(at_ms) FROM sharek._timetable(run)
    WHERE at_ms > greatest(run.due_ms, (
        SELECT sharek._due_ms(run.day, depart_time, due_after_ms, time_zone) FROM sharek._trip WHERE id = run.trip_id));
END $$;

-- Whether a time is news. One that is past either way is not.
CREATE OR REPLACE FUNCTION sharek._has_moved(told timestamptz, estimate timestamptz, threshold interval) RETURNS boolean
LANGUAGE sql STABLE
RETURN greatest(told - estimate, estimate - told) >= threshold AND greatest(told, estimate) >= sharek._now();

-- Note who is late, who no longer is and, if something `has_changed` the run's plan, whose times have moved.
-- Returns the bookings that are newly late. A forgotten run has no times worth telling.
CREATE OR REPLACE FUNCTION sharek._tell(run sharek._run, has_changed boolean) RETURNS SETOF uuid
LANGUAGE plpgsql AS $$
DECLARE
    ahead  record;
    booked sharek.booking;
    end_ms bigint := sharek._late_end_ms(run);
BEGIN
    has_changed := has_changed AND busy_until_ms >= sharek._forgotten_before_ms()
                   FROM sharek._dated_run WHERE id = run.id;
    FOR ahead IN SELECT * FROM sharek._estimates(run) ORDER BY pickup_at, arrive_at LOOP
        SELECT * INTO booked FROM sharek.booking WHERE id = ahead.booking_id;
        ahead.pickup_at := coalesce(ahead.pickup_at, booked.told_at);
        ahead.depart_at := coalesce(ahead.depart_at, booked.told_depart_at);
        -- A ride that is no longer late was last told times that are no longer true.
        IF (has_changed OR booked.late_for IS NOT NULL AND ahead.passed IS NULL) AND (
            sharek._has_moved(booked.told_at, ahead.pickup_at, '1 minute')
            OR sharek._has_moved(booked.told_arrive_at, ahead.arrive_at, '5 minutes')
            OR sharek._has_moved(booked.told_depart_at, ahead.depart_at, '1 minute') AND ahead.is_waiting
        ) THEN
            UPDATE sharek.booking
            SET told_depart_at = ahead.depart_at, told_at = ahead.pickup_at, told_arrive_at = ahead.arrive_at
            WHERE id = booked.id;
        END IF;
        IF ahead.passed IS NULL THEN
            UPDATE sharek.booking SET late_for = NULL WHERE id = booked.id AND late_for IS NOT NULL;
        ELSIF ahead.passed IS DISTINCT FROM booked.late_for THEN
            UPDATE sharek.booking
            SET told_depart_at = ahead.depart_at, told_at = ahead.pickup_at, told_arrive_at = ahead.arrive_at,
                late_for = ahead.passed
            WHERE id = booked.id;
            RETURN NEXT booked.id;
        END IF;
    END LOOP;
    UPDATE sharek._dated_run SET late_ms = end_ms
    WHERE id = run.id AND (late_ms IS NULL) <> (end_ms IS NULL) AND (end_ms IS NULL OR sharek._is_confirmed(id));
END $$;

-- The booked runs whose time has come. Only on these can time and a car's own reports make somebody late.
CREATE OR REPLACE FUNCTION sharek._runs_to_watch(most integer) RETURNS uuid[]
LANGUAGE sql AS $$
    SELECT ARRAY(
        SELECT id FROM sharek._dated_run
        WHERE parties > 0 AND simulation IS NULL
          AND (state <> 'waiting' OR busy_from_ms < (SELECT sharek._ms(sharek._now())))
        ORDER BY random() LIMIT most)
$$;

-- Tell of those among them, on at most `most` runs. Returns how many bookings have become late.
CREATE OR REPLACE FUNCTION sharek._find_late(runs uuid[], most integer) RETURNS integer
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    behind sharek._dated_run;
    late   integer := 0;
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    FOR behind IN
        SELECT dated.* FROM sharek._dated_run AS dated
        CROSS JOIN LATERAL (SELECT sharek._stored_run(dated) OFFSET 0) AS found (run)
        WHERE dated.id = ANY (runs) AND (
            EXISTS (SELECT FROM sharek._estimates(run)
                    WHERE passed IS DISTINCT FROM (SELECT late_for FROM sharek.booking WHERE id = booking_id))
            OR (run).due_ms IS NOT NULL AND (late_ms IS NULL) <> (sharek._late_end_ms(run) IS NULL))
        LIMIT most
    LOOP
        IF sharek._try_turn(behind.driver_id, behind.trip_id) THEN
            late := late + count(*) FROM sharek._tell(sharek._run_by_id(behind.id), has_changed => false);
        ELSE
            EXIT WHEN most IS NOT NULL;
        END IF;
    END LOOP;
    RETURN late;
END $$;
