-- A drive between two points, with no rider.

-- Its shortest length and its fastest free time; both NULL if no road leads there, or if it has a `problem`.
-- The points are longitudes and latitudes. They snap as a driver's do, unless they are `at_stops`.
CREATE OR REPLACE FUNCTION sharek._free_drive(
    origin point, destination point, at_stops boolean, OUT length_cm integer, OUT free_ms bigint, OUT problem text
) LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net     sharek.network := sharek._network();
    limit_m float8 := max_snap_m FROM sharek.settings;
    a       sharek._position := sharek._locate(net, origin[0], origin[1], NULL, false, at_stops, false);
    b       sharek._position := sharek._locate(net, destination[0], destination[1], NULL, false, at_stops, false);
BEGIN
    IF a.gap_m > limit_m THEN
        problem := sharek._off_road('origin', net, origin[0], origin[1], a.gap_m, limit_m);
    ELSIF b.gap_m > limit_m THEN
        problem := sharek._off_road('destination', net, destination[0], destination[1], b.gap_m, limit_m);
    ELSE
        length_cm := sharek._cost(false, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm);
        free_ms := sharek._time_ms(net.speed_kmh IS NULL, net.fastest_pace, a.edge_id, a.offset_cm,
                                   b.edge_id, b.offset_cm);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION sharek._drive(origin point, destination point, leave_at timestamptz)
RETURNS TABLE (length_m float8, duration interval, arrive_at timestamptz) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    timing   sharek._timing := sharek._timing(settings) FROM sharek.settings;
    drive    record := sharek._free_drive(origin, destination, false);
    leave_ms bigint;
BEGIN
    IF drive.problem IS NOT NULL THEN
        RAISE '%', drive.problem USING ERRCODE = 'SK002';
    ELSIF leave_at NOT BETWEEN '1970-01-01Z' AND '9999-01-01Z' THEN
        RAISE 'leave_at, %, must be in the years 1970 to 9998.', leave_at USING ERRCODE = 'SK004';
    END IF;
    leave_ms := sharek._ms(coalesce(leave_at, sharek._now()));
    RETURN QUERY
    SELECT drive.length_cm / 100::float8, (end_ms - leave_ms) * interval '1 millisecond', sharek._moment(end_ms)
    FROM sharek._drive_end_ms(timing, leave_ms, drive.free_ms) AS end_ms
    WHERE drive.length_cm IS NOT NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek.drive(origin geometry, destination geometry, leave_at timestamptz DEFAULT NULL)
RETURNS TABLE (length_m float8, duration interval, arrive_at timestamptz)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 1 COST 10000 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT *
    FROM sharek._drive(sharek._lon_lat('origin', origin), sharek._lon_lat('destination', destination), leave_at)
    WHERE num_nulls(origin, destination) = 0
$$;
COMMENT ON FUNCTION sharek.drive IS
    'The shortest length and the fastest time between two points, in the traffic from leave_at (NULL for now). '
    'There is no row if no road leads there.';
