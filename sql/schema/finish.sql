-- Runs last. It notes whose functions these are. What is new goes to the owner of the fleet's table, whoever ran this,
-- and is opened to the roles that use that table, or that were let call sharek.match.

DO $$
DECLARE
    before oid[] := current_setting('sharek.objects_before');
    fleet  pg_class := c FROM pg_class AS c WHERE oid = 'sharek.driver'::regclass;
    added  record;
    held   record;
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION sharek._code_version() RETURNS text '
                   'LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN %L', current_setting('sharek.code_version'));
    IF fleet.oid <> ALL (before) THEN
        RETURN;
    END IF;
    FOR added IN
        SELECT CASE relkind WHEN 'c' THEN 'TYPE' ELSE 'TABLE' END AS kind, oid::regclass::text AS name,
               relkind = 'v' AS is_view, CASE WHEN relkind <> 'c' THEN fleet.relacl END AS grants
        FROM pg_class WHERE relnamespace = fleet.relnamespace AND relkind IN ('r', 'v', 'c') AND oid <> ALL (before)
        UNION ALL
        SELECT 'FUNCTION', oid::regprocedure::text, false,
               (SELECT proacl FROM pg_proc
                WHERE pronamespace = fleet.relnamespace AND proname = 'match' ORDER BY oid LIMIT 1)
        FROM pg_proc WHERE pronamespace = fleet.relnamespace AND oid <> ALL (before)
    LOOP
        EXECUTE format('ALTER %s %s OWNER TO %s', added.kind, added.name, fleet.relowner::regrole);
        FOR held IN SELECT * FROM aclexplode(added.grants) WHERE privilege_type = 'SELECT' OR NOT added.is_view LOOP
            CONTINUE WHEN added.name = 'sharek._receipt'  -- It is not for those who only read.
                AND NOT EXISTS (SELECT FROM aclexplode(fleet.relacl)
                                WHERE grantee = held.grantee AND privilege_type = 'INSERT');
            EXECUTE format('GRANT %s ON %s %s TO %s', held.privilege_type, added.kind, added.name,
                CASE WHEN held.grantee = 0 THEN 'PUBLIC' ELSE held.grantee::regrole::text END);
        END LOOP;
    END LOOP;
END $$;
