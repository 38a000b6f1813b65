-- `sharek._insert(rows)` for the tables whose rows come whole from Python, so that nothing else lists their columns.
-- A NULL takes its column's default. Where `may_clash`, a row whose key is taken is left out, and it returns false.

DO $$
DECLARE
    made record;
BEGIN
    FOR made IN
        SELECT name, format('INSERT INTO %s (%s) SELECT %s FROM unnest(given) %s',
            name, string_agg(quote_ident(attname), ', ' ORDER BY attname),
            string_agg(format('coalesce(%I, %s)', attname, coalesce(pg_get_expr(adbin, adrelid), 'NULL')), ', '
                       ORDER BY attname),
            CASE WHEN may_clash THEN 'ON CONFLICT DO NOTHING' END) AS statement
        FROM (VALUES ('sharek.match_log', false), ('sharek.offer_log', false), ('sharek.booking', true),
                     ('sharek._standing', true), ('sharek._shift', false)) AS whole (name, may_clash)
        JOIN pg_attribute ON attrelid = name::regclass AND attnum > 0 AND NOT attisdropped
        LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
        WHERE attgenerated = '' AND attidentity = '' GROUP BY name, may_clash
    LOOP
        EXECUTE format('CREATE OR REPLACE FUNCTION sharek._insert(given %s[]) RETURNS boolean LANGUAGE plpgsql AS %L',
                       made.name, format('BEGIN %s; RETURN FOUND; END', made.statement));
    END LOOP;
END $$;
