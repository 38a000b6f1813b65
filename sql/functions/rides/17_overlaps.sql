-- Keeping each person in one place at a time.

-- Under the setting one_ride_at_a_time, whatever may move a run takes this after its driver's turn: a lock on each
-- person of these drivers' booked runs, and on a rider who joins them. The tab, which no id has, keeps it apart from a
-- turn. So two who book each other's cars at once do not deadlock.
CREATE OR REPLACE FUNCTION sharek._lock_people(drivers text[], newcomer text) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    PERFORM sharek._lock_person(E'\t' || person)
    FROM (
        SELECT DISTINCT person COLLATE "C"
        FROM unnest(array_append(drivers, newcomer) || ARRAY(
            SELECT (SELECT rider_id FROM sharek.booking WHERE id = booking_id)
            FROM sharek._dated_run AS run CROSS JOIN LATERAL (
                SELECT booking_id FROM sharek._stop WHERE run_id = run.id AND kind = 'drop_off' OFFSET 0) AS stop
            WHERE driver_id = ANY (drivers) AND parties > 0)) AS person
        WHERE person IS NOT NULL AND (SELECT one_ride_at_a_time FROM sharek.settings)
        ORDER BY 1
    ) AS people;
END $$;

-- Whether a person is then on another run, as a rider or as the driver of somebody; and their bookings on this one.
-- There is no row unless the setting one_ride_at_a_time is on.
CREATE OR REPLACE FUNCTION sharek._engagements(person text, of_run uuid, after_ms bigint, before_ms bigint)
RETURNS TABLE (elsewhere boolean, here uuid[]) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY
    SELECT EXISTS (SELECT FROM sharek._busy(person, of_run, after_ms, before_ms)
                   WHERE from_ms < before_ms AND after_ms < until_ms),
           ARRAY(SELECT id FROM sharek.booking
                 WHERE run_id = of_run AND sharek._is_live_booking(state) AND rider_id = person)
    FROM sharek.settings WHERE one_ride_at_a_time;
END $$;

-- The pickup that a booking's rider was last told; or without one, the first of the run's.
CREATE OR REPLACE FUNCTION sharek._told_at(of_run uuid, of_booking uuid) RETURNS timestamptz
LANGUAGE sql STABLE AS $$
    SELECT min(told_at) FROM sharek.booking
    WHERE run_id = of_run AND sharek._is_live_booking(state) AND id = coalesce(of_booking, id)
$$;

-- Where a run overlaps another engagement of its driver, or of the rider of `booking_id`, who is `free_ms` after that.
-- The run `is_second` if its people were told so. A rider who is on board has no `from_ms`.
CREATE OR REPLACE FUNCTION sharek._clashes(run sharek._run)
RETURNS TABLE (booking_id uuid, from_ms bigint, free_ms bigint, overlap_ms bigint, is_second boolean)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    SELECT own.booking_id, own.from_ms, other.until_ms,
           least(end_ms, other.until_ms) - greatest(start_ms, other.from_ms),
           (sharek._told_at(run.id, own.booking_id), run.id)
           > (sharek._told_at(other.run_id, other.booking_id), other.run_id)
    FROM (
        SELECT booking_id, from_ms, coalesce(from_ms, min(from_ms) OVER (), 0) AS start_ms, end_ms,
               CASE WHEN booking_id IS NULL THEN run.driver_id ELSE (
                   SELECT rider_id FROM sharek.booking, sharek.settings WHERE id = booking_id AND one_ride_at_a_time
               ) END AS person
        FROM (SELECT booking_id, min(at_ms) FILTER (WHERE kind IN ('start', 'pickup')), max(at_ms)
              FROM sharek._timetable(run) GROUP BY booking_id) AS span (booking_id, from_ms, end_ms)
    ) AS own
    CROSS JOIN sharek._busy(person, run.id, start_ms, end_ms) AS other
    WHERE other.from_ms < end_ms AND start_ms < other.until_ms;
END $$;

CREATE OR REPLACE FUNCTION sharek._times_of(run sharek._run) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN jsonb_agg(stop) FROM sharek._timetable(run) AS stop;
END $$;

-- A run has moved. Hold its start, or a pickup, until that person's earlier engagement is over. Returns whether it did.
--
-- With the times that it `had`, nothing is held beyond those, and a start that would run into a later engagement is
-- held to its old time. Without them all runs have moved, under the fleet's lock, and a hold may make riders late.
CREATE OR REPLACE FUNCTION sharek._keep_clear(of_run uuid, had jsonb) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    dated    sharek._dated_run := r FROM sharek._dated_run AS r WHERE id = of_run;
    run      sharek._run := sharek._stored_run(dated);
    start_ms bigint := greatest((had -> 0 ->> 'at_ms')::bigint, run.earliest_ms);
    can_wait boolean := dated.state = 'waiting' AND NOT sharek._has_left(dated);
    held     record;
    has_held boolean := false;
BEGIN
    IF (dated.parties > 0 AND dated.busy_until_ms >= sharek._forgotten_before_ms()) IS NOT TRUE THEN
        RETURN false;
    END IF;
    PERFORM sharek._lock_people(ARRAY[dated.driver_id], NULL) WHERE had IS NOT NULL;
    LOOP  -- Each round holds something for longer, up to the end of one of a few engagements.
        SELECT clash.booking_id, is_second, until_ms INTO held
        FROM sharek._clashes(run) AS clash
        LEFT JOIN jsonb_to_recordset(had) AS old (booking_id uuid, kind text, at_ms bigint)
            ON old.booking_id IS NOT DISTINCT FROM clash.booking_id AND old.kind IN ('start', 'pickup')
        CROSS JOIN least(free_ms, old.at_ms, CASE old.kind WHEN 'start' THEN run.latest_ms END) AS until_ms
        WHERE CASE WHEN is_second THEN until_ms > from_ms AND (clash.booking_id IS NOT NULL OR can_wait)
                   ELSE had IS NOT NULL AND can_wait
                        AND start_ms < (SELECT min(at_ms) FROM sharek._timetable(run)) END
        ORDER BY from_ms LIMIT 1;
        EXIT WHEN NOT FOUND;
        IF NOT held.is_second THEN
            UPDATE sharek._dated_run SET not_after_ms = start_ms WHERE id = of_run;
        ELSIF held.booking_id IS NULL THEN
            UPDATE sharek._dated_run SET not_before_ms = held.until_ms WHERE id = of_run;
        ELSE
            UPDATE sharek._stop SET ready_ms = held.until_ms WHERE booking_id = held.booking_id AND kind = 'pickup';
        END IF;
        run := sharek._run_by_id(of_run);
        has_held := true;
    END LOOP;
    PERFORM sharek._store_plan(run), sharek._index_trip(run.trip_id, sharek._network()) WHERE has_held;
    RETURN has_held;
END $$;

-- Undo that, for runs that are about to be timed anew. The pickups of one that has left stay held.
CREATE OR REPLACE FUNCTION sharek._release(runs uuid[]) RETURNS void
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    UPDATE sharek._dated_run SET not_before_ms = NULL, not_after_ms = NULL
    WHERE id = ANY (runs) AND num_nonnulls(not_before_ms, not_after_ms) > 0;
    UPDATE sharek._stop AS stop SET ready_ms = sharek._ms(ready_at) FROM sharek.booking, sharek._dated_run AS dated
    WHERE stop.run_id = ANY (runs) AND booking.id = booking_id AND ready_ms > sharek._ms(ready_at)
      AND dated.id = stop.run_id AND NOT sharek._has_left(dated);
END $$;
