-- The planned trips that the map draws.

-- The first departure from a moment on; NULL if there is none. Each of a trip's skipped dates may put it off by a week.
CREATE OR REPLACE FUNCTION sharek._next_departure(since timestamptz) RETURNS timestamptz
LANGUAGE sql STABLE AS $$
    WITH zone AS MATERIALIZED (
        SELECT time_zone, sharek._local(since, time_zone) AS clock
        FROM sharek._trip GROUP BY time_zone HAVING sharek._zone(time_zone) IS NOT NULL
    )
    SELECT sharek._moment(min(sharek._departure_ms(soonest::date, soonest::time, time_zone)))
    FROM (
        SELECT time_zone, min(day + depart_time) AS soonest
        FROM sharek._trip JOIN zone USING (time_zone)
        CROSS JOIN generate_series(0, 7 * (cardinality(skip) + 1)) AS ahead
        CROSS JOIN LATERAL (SELECT greatest(lower(dates), clock::date) + ahead) AS later (day)
        WHERE corridor IS NOT NULL AND sharek._runs_on(day, dates, weekdays, skip) AND day + depart_time >= clock
        GROUP BY time_zone
    ) AS by_zone
$$;

-- The runs that wait to start, and may do so between two moments. If there is none, it has the next departure.
CREATE OR REPLACE FUNCTION sharek._departures(since timestamptz, until timestamptz) RETURNS json
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    from_ms bigint := sharek._ms(since);
    runs    json;
BEGIN
    SELECT json_agg(json_build_object(
               'trip_id', trip_id, 'run_date', day,
               'origin', json_build_object('lon', lon, 'lat', lat),
               'destination', json_build_object('lon', goal_lon, 'lat', goal_lat)
           ) ORDER BY earliest_ms, trip_id)
    INTO runs
    FROM sharek._planned_around(sharek._ms(sharek._now()), from_ms, sharek._ms(until), 0)
    WHERE latest_ms >= from_ms;
    RETURN json_build_object(
        'runs', coalesce(runs, '[]'),
        'next_at', CASE WHEN runs IS NULL THEN sharek._next_departure(greatest(until, sharek._now())) END);
END $$;
