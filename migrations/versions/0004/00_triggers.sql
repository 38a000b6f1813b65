-- What follows rewrites rows, and is no news to anybody. `sharek init` makes SHAREK's triggers again at its end.

DO $$
DECLARE
    own record;
BEGIN
    FOR own IN
        SELECT tgname, tgrelid::regclass FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE pronamespace = 'sharek'::regnamespace AND proname ~ '^_'
    LOOP
        EXECUTE format('DROP TRIGGER %I ON %s', own.tgname, own.tgrelid);
    END LOOP;
END $$;
