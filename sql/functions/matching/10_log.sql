-- Writing the match log.

-- The live drivers and the trips, as the statistics have them; NULL before there are any. Simulated drivers are left
-- out by the size of their index, which is estimated together with its table.
CREATE OR REPLACE FUNCTION sharek._fleet_size() RETURNS integer
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE WHEN max(reltuples) FILTER (WHERE relkind = 'r') >= 0
                THEN greatest(0, sum(greatest(reltuples, 0) * CASE relkind WHEN 'r' THEN 1 ELSE -1 END))::integer END
    FROM pg_class
    WHERE oid IN ('sharek.driver'::regclass, 'sharek._trip'::regclass, 'sharek.driver_simulation'::regclass);
END $$;

-- A match and its offers come as JSON, which costs a client less than thirty parameters do.
CREATE OR REPLACE FUNCTION sharek._log(asked json, offers json) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    given sharek.match_log := json_populate_record(NULL::sharek.match_log, asked);
BEGIN
    IF given.rider_id IS NOT NULL THEN
        PERFORM pg_advisory_xact_lock_shared(hashtext('sharek.log'), sharek._lane(given.rider_id));
    END IF;
    given.requested_at := sharek._now();
    given.fleet_size := sharek._fleet_size();
    PERFORM sharek._insert(ARRAY[given]);
    IF given.offers > 0 THEN
        PERFORM sharek._insert(ARRAY(
            SELECT offer FROM json_populate_recordset(NULL::sharek.offer_log, offers) AS offer
            WHERE NOT sharek._is_erased(driver_id)));
    END IF;
END $$;
