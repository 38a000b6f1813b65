-- From a planned trip's local times to moments. Only this file decides what a local time means.

-- A time that happens twice means the first, where PostgreSQL takes the second. One that does not exist moves forward
-- by the gap. Both come to reading it by the offset of the day before.
CREATE OR REPLACE FUNCTION sharek._departure_ms(day date, local_time time, time_zone text) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    known text := sharek._zone_or_utc(time_zone);
    clock timestamp := day + local_time;
    first timestamptz := (clock - interval '24 hours') AT TIME ZONE known + interval '24 hours';
BEGIN
    RETURN sharek._ms(CASE WHEN first AT TIME ZONE known = clock THEN first ELSE clock AT TIME ZONE known END);
END $$;

-- A trip's deadline on the date of a departure, or NULL. It is a local time too, maybe of the next date.
CREATE OR REPLACE FUNCTION sharek._due_ms(day date, depart_time time, due_after_ms integer, time_zone text)
RETURNS bigint LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    clock timestamp := day + depart_time + due_after_ms * interval '1 millisecond';
BEGIN
    RETURN sharek._departure_ms(clock::date, clock::time, time_zone);
END $$;

CREATE OR REPLACE FUNCTION sharek._weekday_bit(day date) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 1 << (date_part('isodow', day)::integer - 1);

CREATE OR REPLACE FUNCTION sharek._weekday_names(weekdays integer) RETURNS text[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT name FROM unnest('{mon,tue,wed,thu,fri,sat,sun}'::text[]) WITH ORDINALITY AS day (name, n)
             WHERE weekdays & (1 << n::integer - 1) > 0 ORDER BY n);

CREATE OR REPLACE FUNCTION sharek._runs_on(day date, dates daterange, weekdays integer, skip date[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN dates @> day AND weekdays & sharek._weekday_bit(day) > 0 AND day <> ALL (skip);

CREATE OR REPLACE FUNCTION sharek._in_order(days date[]) RETURNS date[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT DISTINCT day FROM unnest(days) AS day ORDER BY day);

-- The dates that stay cancelled when a trip or a request is stored again. Only an edit of `skip` brings one back.
CREATE OR REPLACE FUNCTION sharek._still_cancelled(cancelled date[], skip date[], is_edit boolean) RETURNS date[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT day FROM unnest(cancelled) AS day WHERE is_edit IS NOT TRUE OR day = ANY (skip));

-- One date's id, which it has before it is stored.
CREATE OR REPLACE FUNCTION sharek._run_id(trip_key uuid, day date) RETURNS uuid
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN encode(substr(sha256(uuid_send(trip_key) || date_send(day)), 1, 16), 'hex')::uuid;

-- A planned run that departs longer than this before the rider is ready makes no offer.
CREATE OR REPLACE FUNCTION sharek._look_back_ms() RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 86400000;

-- The local dates, in each zone that trips use, whose runs may pick a rider up from `ready_ms` until `last_ms`.
-- Such a run departs its depart_ms after a moment between the two midnights, which differ where the clocks change.
CREATE OR REPLACE FUNCTION sharek._local_days(ready_ms bigint, last_ms bigint)
RETURNS TABLE (time_zone text, day date, weekday integer, early_midnight_ms bigint, late_midnight_ms bigint)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 2 AS $$
DECLARE
    known         text;
    by_day_before bigint;
    by_day_after  bigint;
BEGIN
    time_zone := '';
    LOOP
        time_zone := min(trip.time_zone) FROM sharek._trip AS trip WHERE trip.time_zone > _local_days.time_zone;
        EXIT WHEN time_zone IS NULL;
        known := sharek._zone(time_zone);
        CONTINUE WHEN known IS NULL;
        -- A gap in the clock can move a departure into the next date.
        day := (sharek._moment(ready_ms - sharek._look_back_ms() - 7200000) AT TIME ZONE known)::date;
        WHILE day <= (sharek._moment(last_ms + 7200000) AT TIME ZONE known)::date LOOP
            by_day_before := sharek._ms((day - 1)::timestamp AT TIME ZONE known) + 86400000;
            by_day_after := sharek._ms((day + 2)::timestamp AT TIME ZONE known) - 2 * 86400000;
            early_midnight_ms := least(by_day_before, by_day_after);
            late_midnight_ms := greatest(by_day_before, by_day_after);
            weekday := sharek._weekday_bit(day);
            IF early_midnight_ms <= last_ms THEN
                RETURN NEXT;
            END IF;
            day := day + 1;
        END LOOP;
    END LOOP;
END $$;

-- The date on which a trip departs nearest to now; NULL if it has none.
CREATE OR REPLACE FUNCTION sharek._nearest_day(trip sharek._trip) RETURNS date
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT day
    FROM (SELECT greatest(lower(trip.dates),
                          least(sharek._local(sharek._now(), trip.time_zone)::date, upper(trip.dates))))
         AS near (today),
         generate_series(-8, 7 * cardinality(trip.skip) + 8) AS ahead, LATERAL (SELECT today + ahead) AS later (day)
    WHERE sharek._runs_on(day, trip.dates, trip.weekdays, trip.skip)
    ORDER BY abs(sharek._departure_ms(day, trip.depart_time, trip.time_zone) - sharek._ms(sharek._now())), day DESC
    LIMIT 1
$$;

-- Why a trip or a request cannot be stored with these dates, or NULL. `what` names its last time.
CREATE OR REPLACE FUNCTION sharek._why_past(
    what text, dates daterange, local_time time, time_zone text, flex_ms integer
) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    last_day date := upper(dates) - 1;
BEGIN
    RETURN coalesce(sharek._zone_problem(time_zone), CASE
        WHEN sharek._departure_ms(last_day, local_time, time_zone) + flex_ms
             < sharek._ms(sharek._now() - interval '1 minute')
        THEN format('%s, %s %s in %s, is in the past.', what, last_day, local_time, time_zone) END);
END $$;
