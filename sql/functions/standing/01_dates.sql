-- A standing request's dates.

-- The last date of its horizon, which begins today, or on its first date if that is later.
CREATE OR REPLACE FUNCTION sharek._horizon_end(standing sharek._standing, horizon integer) RETURNS date
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT greatest(lower((standing).dates), sharek._local(sharek._now(), (standing).time_zone)::date) + horizon - 1
$$;

-- When the date after this one enters the horizon.
CREATE OR REPLACE FUNCTION sharek._rolls_at(last_day date, horizon integer, time_zone text) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN sharek._moment(sharek._departure_ms(last_day - horizon + 2, '00:00', time_zone));

-- The dates of the horizon that are not past, skipped or booked, with the moments of its ready_at and its arrive_by.
-- `refusals` pairs dates with the drivers who have cancelled this rider on them, and drive all the same.
CREATE OR REPLACE FUNCTION sharek._open_dates(
    standing sharek._standing, horizon integer,
    OUT days date[], OUT ready_ms bigint[], OUT due_ms bigint[], OUT refusals json
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    now_ms   bigint := sharek._ms(sharek._now());
    last_day date := sharek._horizon_end(standing, horizon);
    booked   date[];
    day      date;
    at_ms    bigint;
BEGIN
    SELECT array_agg(request_date) FILTER (WHERE state <> 'cancelled'),
           json_agg(json_build_array(request_date, driver_id)) FILTER (
               WHERE cancelled_by = 'driver' AND driver_id IS NOT NULL
                 AND rider_id IS NOT DISTINCT FROM standing.rider_id
                 AND coalesce(cancel_reason, '') NOT IN ('trip_cancelled', 'declined'))
    INTO booked, refusals
    FROM sharek.booking WHERE request_id = standing.id AND request_date > last_day - horizon;
    days := '{}';
    ready_ms := '{}';
    due_ms := '{}';
    IF sharek._zone(standing.time_zone) IS NULL THEN
        RETURN;
    END IF;
    FOR days_before IN REVERSE horizon - 1..0 LOOP
        day := last_day - days_before;
        CONTINUE WHEN day = ANY (booked) OR NOT sharek._runs_on(day, standing.dates, standing.weekdays, standing.skip);
        EXIT WHEN day > sharek._now() + interval '100 years 11 months';  -- No request can be opened much later.
        at_ms := sharek._departure_ms(day, standing.local_time, standing.time_zone);
        CONTINUE WHEN at_ms < now_ms;
        days := days || day;
        ready_ms := ready_ms || CASE WHEN NOT standing.is_by_deadline THEN at_ms END;
        due_ms := due_ms || CASE
            WHEN standing.is_by_deadline THEN at_ms
            ELSE sharek._due_ms(day, standing.local_time, standing.due_after_ms, standing.time_zone) END;
    END LOOP;
END $$;

-- For the view, which then depends on no table's type.
CREATE OR REPLACE FUNCTION sharek._open_days(of_request text) RETURNS date[]
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (sharek._open_dates(standing, horizon)).days
    FROM sharek._standing AS standing, sharek.settings WHERE id = of_request;
END $$;
