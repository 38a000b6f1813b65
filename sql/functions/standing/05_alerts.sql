-- Finding out which standing requests a change can affect, and telling those that can newly be served.
--
-- Writers only ever add to sharek._change, so they wait for nobody. Upkeep alone takes from it and writes
-- sharek._watch, one step at a time among all workers.

-- Five triggers. Four run as the schema's owner, so only a role that posts standing requests needs a grant for them.
CREATE OR REPLACE FUNCTION sharek._note_trip() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO sharek._change (trip_key) VALUES (coalesce(NEW.key, OLD.key));
    RETURN NULL;
END $$;

-- A run keeps its driver from other trips about that time, and a ride its rider.
CREATE OR REPLACE FUNCTION sharek._note_trips_of(person text, around date) RETURNS void
LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
    INSERT INTO sharek._change (trip_key)
    SELECT key FROM sharek._trip WHERE driver_id = person AND NOT isempty(dates * daterange(around - 2, around + 3));
END $$;

CREATE OR REPLACE FUNCTION sharek._note_run() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM sharek._note_trips_of(NEW.driver_id, coalesce(NEW.day, sharek._now()::date));
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._note_ride() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM sharek._note_trips_of(NEW.rider_id, NEW.ready_at::date);
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._note_request() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO sharek._change (request_key) VALUES (NEW.key);
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._note_settings() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO sharek._change DEFAULT VALUES;
    RETURN NULL;
END $$;

-- Changes matter to nobody while there is no standing request: one that is posted later is looked at whole.
CREATE OR REPLACE FUNCTION sharek._forget_changes(most integer) RETURNS integer
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    WITH forgotten AS (
        DELETE FROM sharek._change WHERE id IN (
            SELECT id FROM sharek._change WHERE NOT EXISTS (SELECT FROM sharek._standing)
            LIMIT most FOR UPDATE SKIP LOCKED)
        RETURNING id)
    SELECT count(*)::integer FROM forgotten
$$;

-- Take the next changes up to the id `last_id`, and mark for a new look the requests that they can affect. Returns the
-- changed trips, which may now serve what none could; or NULL if no change is left.
-- Where more trips have changed than requests are unserved, it marks those requests and returns no trip.
CREATE OR REPLACE FUNCTION sharek._take_changes(last_id bigint, most integer, most_trips integer) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    changes  sharek._change[] := ARRAY(SELECT c FROM sharek._change AS c WHERE id <= last_id ORDER BY id LIMIT most);
    trips    uuid[] := ARRAY(
        SELECT trip_key FROM unnest(changes) WHERE trip_key IS NOT NULL GROUP BY 1 ORDER BY min(id));
    is_mass  boolean;
BEGIN
    IF cardinality(changes) = 0 THEN
        RETURN NULL;
    END IF;
    is_mass := count(*) < cardinality(trips) FROM (
        SELECT FROM sharek._watch WHERE unserved <> '{}' AND look_at > '-infinity' LIMIT cardinality(trips)) AS waiting;
    IF is_mass THEN
        UPDATE sharek._watch SET look_at = DEFAULT WHERE unserved <> '{}' AND look_at > '-infinity';
    ELSE
        trips := trips[:most_trips];
    END IF;
    UPDATE sharek._watch SET look_at = DEFAULT WHERE trip_keys && trips AND look_at > '-infinity';
    IF EXISTS (SELECT FROM unnest(changes) WHERE num_nonnulls(request_key, trip_key) = 0) THEN
        UPDATE sharek._watch SET look_at = DEFAULT WHERE look_at > '-infinity';
    END IF;
    INSERT INTO sharek._watch (request_key)
    SELECT DISTINCT request_key FROM unnest(changes) WHERE request_key IS NOT NULL
    ON CONFLICT (request_key) DO UPDATE SET look_at = DEFAULT;
    DELETE FROM sharek._change
    WHERE id = ANY (ARRAY(SELECT id FROM unnest(changes) WHERE trip_key IS NULL OR trip_key = ANY (trips)));
    RETURN ARRAY(SELECT id FROM sharek._trip WHERE key = ANY (trips) AND NOT is_mass);
END $$;

-- The next requests to look at; or NULL if there is none. The rows of those that are gone, or off the network, go.
CREATE OR REPLACE FUNCTION sharek._due_watches(most integer) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off AS $$
DECLARE
    due uuid[] := ARRAY(
        SELECT request_key FROM sharek._watch WHERE look_at <= sharek._now() ORDER BY look_at LIMIT most);
BEGIN
    DELETE FROM sharek._watch
    WHERE request_key = ANY (due)
      AND NOT EXISTS (SELECT FROM sharek._standing WHERE key = request_key AND problem IS NULL);
    RETURN CASE WHEN due <> '{}'
                THEN ARRAY(SELECT id FROM sharek._standing WHERE key = ANY (due) AND problem IS NULL) END;
END $$;

-- Store what was seen, and write an alert for each request that has a `new_trip`. With a `last_day`, all its dates
-- up to that have been looked at, but for those that are `unseen`.
CREATE OR REPLACE FUNCTION sharek._store_watches(watches json) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off AS $$
BEGIN
    WITH seen AS (
        SELECT seen.*, id, rider_id, time_zone
        FROM json_to_recordset(watches) AS seen (
            key uuid, served date[], unserved date[], unseen date[], trips text[], last_day date, new_trip text,
            new_day date)
        JOIN sharek._standing USING (key)
    ), stored AS (
        UPDATE sharek._watch
        SET served = seen.served, unserved = seen.unserved, unseen = seen.unseen,
            trip_keys = ARRAY(SELECT key FROM sharek._trip WHERE id = ANY (trips)),
            look_at = CASE WHEN last_day IS NULL THEN look_at WHEN seen.unseen <> '{}' THEN sharek._now()
                           ELSE sharek._rolls_at(last_day, horizon, time_zone) END
        FROM seen, sharek.settings WHERE request_key = key
    )
    INSERT INTO sharek._event (kind, at, request_id, rider_id, trip_id, driver_id, run_date)
    SELECT 'offered', sharek._now(), seen.id, rider_id, trip.id, driver_id, new_day
    FROM seen JOIN sharek._trip AS trip ON trip.id = new_trip;
END $$;
