-- Which shifts a call is about, and their cars.

-- Those of some dates that begin between two moments. If there are `ids`, only those.
CREATE OR REPLACE FUNCTION sharek._shifts_in(
    first_day date, last_day date, since timestamptz, until timestamptz, ids text[]
) RETURNS SETOF sharek._shift LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM sharek._shift
    WHERE day BETWEEN first_day AND last_day AND arrive_by >= since AND arrive_by < until
      AND (ids IS NULL OR id = ANY (ids COLLATE "C"))
$$;

-- The cars that a shift drives, or has a ride in. It may have just been deleted.
CREATE OR REPLACE FUNCTION sharek._cars_of(of_shift text) RETURNS SETOF sharek._car
LANGUAGE sql STABLE PARALLEL SAFE ROWS 2 AS $$
    SELECT * FROM (SELECT * FROM sharek._car WHERE shift_id = of_shift COLLATE "C" OFFSET 0) AS own
    WHERE NOT is_cancelled
    UNION ALL
    SELECT car.*
    FROM (SELECT run_id, state FROM sharek.booking WHERE shift_id = of_shift COLLATE "C"
          OFFSET 0) AS ride  -- so that the index of shifts is used, and not one by the state
    CROSS JOIN LATERAL (SELECT * FROM sharek._car WHERE run_id = ride.run_id OFFSET 0) AS car
    WHERE state <> 'cancelled'
$$;

-- By the clock, or since it was started or a pickup was recorded.
CREATE OR REPLACE FUNCTION sharek._car_has_left(of_run uuid, depart_at timestamptz) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_seqscan = off AS $$
BEGIN
    RETURN depart_at < sharek._now()
        OR EXISTS (SELECT FROM sharek._dated_run WHERE id = of_run AND state <> 'waiting')
        OR EXISTS (SELECT FROM sharek.booking WHERE run_id = of_run AND is_shared AND state = 'completed')
        OR EXISTS (SELECT FROM sharek._stop WHERE run_id = of_run HAVING sum(seats) < 0);
END $$;

CREATE OR REPLACE FUNCTION sharek._has_set_off(of_shift text) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT EXISTS (SELECT FROM sharek._cars_of(of_shift) WHERE sharek._car_has_left(run_id, depart_at))
$$;

-- What a person would have driven alone: half the way there and back, for each way that they go. NULL with no car.
CREATE OR REPLACE FUNCTION sharek._alone_cm(of_shift text, role text, both_cm integer, only_left boolean)
RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_seqscan = off AS $$
BEGIN
    RETURN CASE WHEN role <> 'rider' THEN both_cm * count(*) / 2 END
    FROM sharek._cars_of(of_shift) WHERE NOT only_left OR sharek._car_has_left(run_id, depart_at);
END $$;

-- Some shifts, and those that share a car with them.
CREATE OR REPLACE FUNCTION sharek._with_mates(ids text[]) RETURNS text[]
LANGUAGE sql STABLE AS $$
    SELECT ARRAY(
        SELECT unnest(ids) COLLATE "C"
        UNION
        SELECT mate.id FROM (SELECT DISTINCT run_id, shift_id FROM unnest(ids) AS own, sharek._cars_of(own)) AS car
        CROSS JOIN LATERAL (
            SELECT car.shift_id
            UNION ALL
            SELECT shift_id FROM sharek.booking WHERE run_id = car.run_id AND sharek._is_live_booking(state)
        ) AS mate (id)
        WHERE mate.id IS NOT NULL)
$$;

-- Some shifts, and the seated ones that may share a way with them. There is room for the margin, which moves each
-- way in by its own length, and a little for a driver's other road at work.
CREATE OR REPLACE FUNCTION sharek._with_peers(ids text[]) RETURNS text[]
LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT ARRAY(
        SELECT unnest(ids) COLLATE "C"
        UNION
        SELECT peer.id
        FROM (SELECT work, range_agg(tstzrange(arrive_by - max_wait - room, arrive_by + room)),
                     range_agg(tstzrange(leave_at - room / 6, leave_at + max_wait + room / 6))
              FROM sharek._shift, CAST('30 minutes' AS interval) AS room
              WHERE id = ANY (ids COLLATE "C") GROUP BY work) AS site (work, ins, outs)
        JOIN sharek._shift AS peer
            ON peer.leave_at BETWEEN lower(ins) - interval '24 hours' AND upper(outs) + '72 hours'
           AND peer.work = site.work AND state <> 'open'
           AND (tstzrange(arrive_by - max_wait, arrive_by, '[]') && ins
                OR tstzrange(leave_at, leave_at + max_wait, '[]') && outs))
$$;

-- Those that a repair of some shifts looks at: whoever is hit, whoever may take them, and whoever may take those.
CREATE OR REPLACE FUNCTION sharek._shifts_to_mend(ids text[]) RETURNS text[]
LANGUAGE sql STABLE SET search_path FROM CURRENT SET jit = off AS $$
    SELECT sharek._with_peers(sharek._with_peers(sharek._with_mates(sharek._with_mates(ids))))
$$;

-- Whether somebody has a live booking, as its rider or its driver, that no seating made.
CREATE OR REPLACE FUNCTION sharek._has_own_rides(person text) RETURNS boolean
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    RETURN EXISTS (SELECT FROM sharek.booking
                   WHERE rider_id = person AND sharek._is_live_booking(state) AND shift_id IS NULL)
        OR EXISTS (SELECT FROM sharek._dated_run
                   WHERE driver_id = person COLLATE "C" AND parties > 0 AND sharek._is_seated(trip_id) IS NOT TRUE);
END $$;
