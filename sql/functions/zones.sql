-- Named time zones, as far as this server knows them. Newer ones drop old names, and older ones lack new names.

-- Each other name of a zone, with its present name. `sharek init` takes them from the package tzdata.
DO $$ BEGIN EXECUTE format(
    'CREATE OR REPLACE FUNCTION sharek._zone_links() RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE '
    'RETURN %L::jsonb', current_setting('sharek.zone_links'));
END $$;

-- Each name that can be used, with the name under which the server has that zone. It reads all the server's zone files.
-- To try one name and catch the error would be quicker, but no parallel query may do that before PostgreSQL 17.
CREATE OR REPLACE FUNCTION sharek._usable_zones() RETURNS jsonb
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET jit = off AS $$
    WITH known AS MATERIALIZED (SELECT name FROM pg_timezone_names),
         link (other, present) AS (SELECT * FROM jsonb_each_text(sharek._zone_links()))
    SELECT jsonb_object_agg(asked, name ORDER BY rank DESC)  -- The last one of each name stays.
    FROM (SELECT name, name, 1 FROM known
          UNION ALL SELECT other, present, 2 FROM link
          UNION ALL SELECT present, other, 3 FROM link) AS choice (asked, name, rank)
    JOIN known USING (name)
$$;

-- The list is read once a session, when this is planned. Another search_path or collation would plan it again.
CREATE OR REPLACE FUNCTION sharek._look_up_zone(time_zone text) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
BEGIN
    RETURN sharek._usable_zones() ->> time_zone;
END $$;

-- The name to give AT TIME ZONE; NULL if the server has that zone under no name.
CREATE OR REPLACE FUNCTION sharek._zone(time_zone text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN sharek._look_up_zone(time_zone COLLATE "C");

CREATE OR REPLACE FUNCTION sharek._zone_problem(time_zone text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN sharek._zone(time_zone) IS NULL THEN format(
    'the database server does not know the time zone %s. Update its time zone data.', time_zone) END;

-- Why a worker's times in a zone would be wrong here, or NULL. `clock` has its offsets, a week apart from a moment on.
CREATE OR REPLACE FUNCTION sharek._zone_dispute(time_zone text, clock json) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    known text := sharek._zone(time_zone);
    since timestamptz := (clock ->> 'since')::timestamptz;
BEGIN
    RETURN format('the database server and this program disagree on the time zone %s: on %s it is %s from UTC there, '
                  'and %s here. Update the time zone data (tzdata) of whichever is older.',
                  time_zone, (at AT TIME ZONE known)::date, there, here)
    FROM json_array_elements_text(clock -> 'offsets_s') WITH ORDINALITY AS week (offset_s, number)
    CROSS JOIN LATERAL (SELECT since + (number - 1) * interval '168 hours', offset_s::integer * interval '1 second')
        AS worker (at, here)
    CROSS JOIN LATERAL (SELECT (at AT TIME ZONE known) - (at AT TIME ZONE 'UTC')) AS server (there)
    WHERE there <> here ORDER BY number LIMIT 1;
END $$;

-- A trip's `problem` is stored, but the server's zones may have changed since.
CREATE OR REPLACE FUNCTION sharek._is_offered(problem text, time_zone text) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN problem IS NULL AND sharek._zone(time_zone) IS NOT NULL;

-- The dates of what has an unknown zone still pass and are cleared away, by UTC.
CREATE OR REPLACE FUNCTION sharek._zone_or_utc(time_zone text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(sharek._zone(time_zone), 'UTC');

CREATE OR REPLACE FUNCTION sharek._local(moment timestamptz, time_zone text) RETURNS timestamp
LANGUAGE sql STABLE PARALLEL SAFE
RETURN moment AT TIME ZONE sharek._zone_or_utc(time_zone);
