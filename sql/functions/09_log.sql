-- Log a match. It comes as one JSON value, which costs a client less than thirty parameters do.
CREATE OR REPLACE FUNCTION sharek._log(entry jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    m sharek.match_log := jsonb_populate_record(NULL::sharek.match_log, entry -> 'match');
BEGIN
    m.requested_at := statement_timestamp();
    SELECT nullif(reltuples, -1) INTO m.fleet_size FROM pg_class WHERE oid = 'sharek.driver'::regclass;
    INSERT INTO sharek.match_log SELECT m.*;
    IF m.offers > 0 THEN
        INSERT INTO sharek.offer_log SELECT * FROM jsonb_populate_recordset(NULL::sharek.offer_log, entry -> 'offers');
    END IF;
END $$;
