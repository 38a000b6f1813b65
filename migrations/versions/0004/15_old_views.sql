-- Two views of earlier schemas use internal objects that are gone. Users' own views may hang on them, so they are
-- emptied and not dropped. That frees those objects, and `sharek init` writes both views anew at its end.
DO $$
DECLARE
    emptied record;
BEGIN
    FOR emptied IN
        SELECT attrelid::regclass AS name,
               string_agg(format('NULL::%s %s AS %I', format_type(atttypid, atttypmod),
                                 'COLLATE ' || nullif(attcollation, 0)::regcollation, attname), ', ' ORDER BY attnum)
                   AS columns
        FROM pg_attribute WHERE attrelid IN (to_regclass('sharek._driver_status'), to_regclass('sharek.stops'))
        GROUP BY attrelid
    LOOP
        EXECUTE format('CREATE OR REPLACE VIEW %s AS SELECT %s WHERE false', emptied.name, emptied.columns);
    END LOOP;
    DROP FUNCTION IF EXISTS sharek._prune, sharek._on_duty CASCADE;  -- Schema 0001's, which use that view too
    BEGIN
        DROP VIEW IF EXISTS sharek._live_booking;
    EXCEPTION WHEN dependent_objects_still_exist THEN
    END;
END $$;
