-- ANALYZE copies sample values into pg_stats, where an erasure would not reach them. So it leaves ids and places alone.

DO $$
DECLARE
    private record;
BEGIN
    FOR private IN
        SELECT attrelid::regclass AS relation, attname, attnum FROM pg_attribute
        WHERE attrelid = ANY ('{sharek.driver,sharek.match_log,sharek.offer_log,sharek.booking,sharek._trip,sharek._dated_run,sharek._stop,sharek._driver_memo}'::regclass[])
          AND (attname IN ('driver_id', 'rider_id', 'trip_id', 'idempotency_key', 'cancel_reason', 'problem', 'digest')
               OR attname = 'id' AND atttypid = 'text'::regtype OR atttypid IN ('geometry'::regtype, 'point'::regtype, 'box'::regtype))
          AND attname <> 'anchor'  -- The planner needs it, and PostGIS keeps only a histogram of it.
    LOOP
        EXECUTE format('ALTER TABLE %s ALTER %I SET STATISTICS 0', private.relation, private.attname);
        IF has_table_privilege('pg_statistic', 'DELETE') THEN
            DELETE FROM pg_statistic WHERE starelid = private.relation AND staattnum = private.attnum;
        ELSIF current_setting('server_version_num')::integer >= 180000 THEN
            PERFORM pg_clear_attribute_stats('sharek', relname, private.attname, false) FROM pg_class WHERE oid = private.relation;
        END IF;
    END LOOP;
END $$;
