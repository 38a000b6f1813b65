-- Takes every lock before any work is done, so that no deadlock can undo the work. At first it gives way to other
-- transactions. Steady traffic might never leave a gap, so later it waits, and lets PostgreSQL part them.

DO $$
DECLARE
    patience  text := current_setting('lock_timeout');
    relations text := string_agg(oid::regclass::text, ', ' ORDER BY relkind DESC, oid)
                      FROM pg_class WHERE relnamespace = 'sharek'::regnamespace AND relkind IN ('r', 'v');
BEGIN
    FOR attempt IN 1..30 LOOP
        BEGIN
            PERFORM set_config('lock_timeout', CASE WHEN attempt <= 10 THEN '300ms' ELSE patience END, true);
            EXECUTE format('LOCK TABLE %s', relations);
            EXIT;
        EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
            IF attempt = 30 OR attempt > 10 AND SQLSTATE = '55P03' THEN
                RAISE;
            END IF;
            PERFORM pg_sleep(0.2);
        END;
    END LOOP;
    PERFORM set_config('lock_timeout', patience, true);
END $$;
