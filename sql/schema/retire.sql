-- Runs before sql/functions and sql/views are applied. If the database has another version's, it drops the internal
-- triggers, functions and types, so that their signatures may change and none is left behind.
-- Views and public functions are only ever replaced in place: users' own objects and grants hang on them.

-- This only takes a lock. Readers lock sharek.fleet before the view under it, and the other order would deadlock.
ALTER VIEW IF EXISTS sharek.fleet RESET (check_option);

DO $$
DECLARE
    old     record;
    dropped boolean := true;
BEGIN
    IF to_regprocedure('sharek._code_version()') IS NOT NULL THEN
        IF sharek._code_version() = current_setting('sharek.code_version') THEN
            RETURN;
        END IF;
    END IF;
    FOR old IN
        SELECT tgname, tgrelid::regclass FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE pronamespace = 'sharek'::regnamespace AND proname ~ '^_' ORDER BY tgrelid
    LOOP
        EXECUTE format('DROP TRIGGER %I ON %s', old.tgname, old.tgrelid);
    END LOOP;
    WHILE dropped LOOP  -- Each round frees what the last round's objects depended on.
        dropped := false;
        FOR old IN
            SELECT 'FUNCTION' AS kind, oid::regprocedure::text AS name
            FROM pg_proc WHERE pronamespace = 'sharek'::regnamespace AND proname ~ '^_'
            UNION ALL
            SELECT 'TYPE', oid::regclass::text
            FROM pg_class WHERE relnamespace = 'sharek'::regnamespace AND relkind = 'c' AND relname ~ '^_'
        LOOP
            BEGIN
                EXECUTE format('DROP %s %s', old.kind, old.name);
                dropped := true;
            EXCEPTION WHEN dependent_objects_still_exist THEN
            END;
        END LOOP;
    END LOOP;
END $$;
