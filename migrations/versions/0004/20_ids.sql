-- Ids and tags take Unicode's normal form C, in which an accented letter has one spelling.

DO $$
DECLARE
    collisions text;
BEGIN
    IF getdatabaseencoding() = 'SQL_ASCII' AND EXISTS (SELECT FROM spelling WHERE normal IS NULL) THEN
        RAISE 'SQL alone cannot normalise the ids of a SQL_ASCII database. Upgrade it with `sharek init`.'
            USING ERRCODE = 'SK003';
    END IF;
    DELETE FROM spelling WHERE normal IS NULL OR normal = stored;
    SELECT string_agg(DISTINCT collision, '; ') INTO collisions
    FROM (
        SELECT format('the %s %L', kind, coalesce(normal, stored))
        FROM named LEFT JOIN spelling USING (stored)
        CROSS JOIN LATERAL (SELECT current_setting('sharek.merge_people', true) IS NOT DISTINCT FROM 'on') AS wish (merges)
        WHERE kind IS NOT NULL AND (list IS NOT NULL OR NOT merges)
        GROUP BY kind, coalesce(normal, stored), CASE WHEN merges THEN list END
        HAVING count(DISTINCT stored) > 1
    ) AS doubled (collision);
    IF collisions IS NOT NULL THEN
        RAISE 'Ids that differ only in their Unicode form are now one, and these are stored in two forms: %. '
              'Nothing was changed. Erase or cancel one of each with the old version, or see docs/upgrading.md.',
            collisions USING ERRCODE = 'SK003';
    END IF;
END $$;

CREATE FUNCTION pg_temp.normal(id text) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT coalesce((SELECT normal FROM spelling WHERE stored = id COLLATE "C"), id COLLATE "C")
$$;

CREATE FUNCTION pg_temp.normal(ids text[]) RETURNS text[] LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT DISTINCT pg_temp.normal(id) COLLATE "C" FROM unnest(ids) AS id ORDER BY 1)
$$;

CREATE FUNCTION pg_temp.is_odd(ids text[]) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT EXISTS (SELECT FROM spelling WHERE stored = ANY (ids COLLATE "C"))
$$;

-- One statement, since the foreign keys hold again only at its end.
DO $$
BEGIN
    IF NOT EXISTS (SELECT FROM spelling) THEN
        RETURN;
    END IF;
    WITH drivers AS (
        UPDATE sharek.driver
        SET id = pg_temp.normal(id), trip_id = pg_temp.normal(trip_id),
            tags = pg_temp.normal(tags), requires = pg_temp.normal(requires)
        WHERE pg_temp.is_odd(ARRAY[id, trip_id] || tags || requires)
    ), trips AS (
        UPDATE sharek._trip
        SET id = pg_temp.normal(id), driver_id = pg_temp.normal(driver_id),
            tags = pg_temp.normal(tags), requires = pg_temp.normal(requires)
        WHERE pg_temp.is_odd(ARRAY[id, driver_id] || tags || requires)
    ), runs AS (
        UPDATE sharek._dated_run SET trip_id = pg_temp.normal(trip_id), driver_id = pg_temp.normal(driver_id)
        WHERE pg_temp.is_odd(ARRAY[trip_id, driver_id])
    ), requests AS (
        UPDATE sharek._standing
        SET id = pg_temp.normal(id), rider_id = pg_temp.normal(rider_id),
            tags = pg_temp.normal(tags), requires = pg_temp.normal(requires),
            exclude = pg_temp.normal(exclude), declined = pg_temp.normal(declined)
        WHERE pg_temp.is_odd(ARRAY[id, rider_id] || tags || requires || exclude || declined)
    ), series AS (
        UPDATE sharek._series SET request_id = pg_temp.normal(request_id), trip_id = pg_temp.normal(trip_id)
        WHERE pg_temp.is_odd(ARRAY[request_id, trip_id])
    ), matches AS (
        UPDATE sharek.match_log
        SET rider_id = pg_temp.normal(rider_id), tags = pg_temp.normal(tags), requires = pg_temp.normal(requires)
        WHERE pg_temp.is_odd(ARRAY[rider_id] || tags || requires)
    ), offers AS (
        UPDATE sharek.offer_log SET driver_id = pg_temp.normal(driver_id), trip_id = pg_temp.normal(trip_id)
        WHERE pg_temp.is_odd(ARRAY[driver_id, trip_id])
    ), bookings AS (
        UPDATE sharek.booking
        SET driver_id = pg_temp.normal(driver_id), rider_id = pg_temp.normal(rider_id),
            trip_id = pg_temp.normal(trip_id), request_id = pg_temp.normal(request_id),
            tags = pg_temp.normal(tags), requires = pg_temp.normal(requires)
        WHERE pg_temp.is_odd(ARRAY[driver_id, rider_id, trip_id, request_id] || tags || requires)
    )
    UPDATE sharek._event
    SET driver_id = pg_temp.normal(driver_id), rider_id = pg_temp.normal(rider_id),
        trip_id = pg_temp.normal(trip_id), request_id = pg_temp.normal(request_id)
    WHERE pg_temp.is_odd(ARRAY[driver_id, rider_id, trip_id, request_id]);

    -- These two know people by the digests of their ids.
    INSERT INTO sharek._driver_memo (digest, touched_at, reported_at)
    SELECT sha256(convert_to(normal, 'UTF8')), touched_at, reported_at
    FROM sharek._driver_memo JOIN spelling ON digest = sha256(convert_to(stored, 'UTF8'))
    ON CONFLICT DO NOTHING;
    UPDATE sharek._receipt SET people = people || ARRAY(
        SELECT sha256(convert_to(normal, 'UTF8')) FROM spelling WHERE sha256(convert_to(stored, 'UTF8')) = ANY (people))
    WHERE people <> '{}';

    INSERT INTO sharek._change DEFAULT VALUES;  -- Tags that now agree may bring requests and trips together.
END $$;

DROP FUNCTION pg_temp.normal(text), pg_temp.normal(text[]), pg_temp.is_odd;
DROP TABLE named, spelling;
