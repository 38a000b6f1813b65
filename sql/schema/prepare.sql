-- Runs before the migrations, in their transaction. It changes nothing that is already in place.

DO $$
DECLARE
    wanted text;
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('sharek'), hashtext('migrate'));  -- one migration at a time
    IF current_setting('server_version_num')::integer < 140000 THEN
        RAISE 'SHAREK needs PostgreSQL 14 or later, and this is %.', current_setting('server_version')
            USING ERRCODE = 'SK003';
    END IF;
    FOREACH wanted IN ARRAY ARRAY['postgis', 'pgrouting'] LOOP
        CONTINUE WHEN EXISTS (SELECT FROM pg_extension WHERE extname = wanted);
        IF NOT EXISTS (SELECT FROM pg_available_extensions WHERE name = wanted) THEN
            RAISE 'The extension % is not installed on the database server. '
                  'On Debian and Ubuntu, install postgresql-%-%.',
                wanted, current_setting('server_version_num')::integer / 10000, replace(wanted, 'postgis', 'postgis-3')
                USING ERRCODE = 'SK003';
        END IF;
        BEGIN
            EXECUTE format('CREATE EXTENSION %I SCHEMA %s', wanted, coalesce(
                (SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'), 'public'));
        EXCEPTION WHEN insufficient_privilege THEN
            RAISE 'The extension % is missing, and this role may not create it. '
                  'Have a superuser run: CREATE EXTENSION pgrouting CASCADE;',
                wanted USING ERRCODE = 'SK003';
        END;
    END LOOP;
    IF to_regnamespace('sharek') IS NULL THEN
        CREATE SCHEMA sharek;
    END IF;
    PERFORM set_config('sharek.objects_before', ARRAY(
        SELECT oid FROM pg_class WHERE relnamespace = 'sharek'::regnamespace
        UNION ALL SELECT oid FROM pg_proc WHERE pronamespace = 'sharek'::regnamespace)::text, true);
    -- The extensions may be in any schema. Functions keep this path, so the caller's own does not matter.
    PERFORM set_config('search_path', concat_ws(
        ', ', 'pg_catalog', string_agg(DISTINCT extnamespace::regnamespace::text, ', '), 'pg_temp'), true)
    FROM pg_extension WHERE extname IN ('postgis', 'pgrouting');
END $$;
