-- Runs last. It notes whose functions these are, and opens new tables and views to the roles that use the fleet's table.

DO $$
DECLARE
    given record;
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION sharek._code_version() RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN %L',
        current_setting('sharek.code_version'));
    FOR given IN
        SELECT added.oid::regclass AS relation, held.privilege_type,
               CASE WHEN held.grantee = 0 THEN 'PUBLIC' ELSE held.grantee::regrole::text END AS grantee
        FROM pg_class AS added, pg_class AS fleet, aclexplode(fleet.relacl) AS held
        WHERE fleet.oid = 'sharek.driver'::regclass AND added.relnamespace = fleet.relnamespace
          AND fleet.oid = ANY (current_setting('sharek.relations_before')::oid[])
          AND added.oid <> ALL (current_setting('sharek.relations_before')::oid[])
          AND (added.relkind = 'r' OR added.relkind = 'v' AND held.privilege_type = 'SELECT')
    LOOP
        EXECUTE format('GRANT %s ON %s TO %s', given.privilege_type, given.relation, given.grantee);
    END LOOP;
END $$;
