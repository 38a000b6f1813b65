-- Reading a user's edge table. psycopg.sql fills in the braces, with quoted identifiers.

-- name: read_only
SET TRANSACTION READ ONLY;

-- name: find_table
-- A name as SQL would read it; or else as it is written, for `Roads 2024` without its quotes.
SELECT c.oid, n.nspname, c.relname
FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND (
    ARRAY[n.nspname, c.relname]::text[] = %(parts)s::text[] OR n.nspname || '.' || c.relname = %(name)s
    OR (pg_table_is_visible(c.oid) OR n.nspname = 'public')
       AND (ARRAY[c.relname]::text[] = %(parts)s::text[] OR c.relname::text = %(name)s))
ORDER BY c.relname::text = (%(parts)s::text[])[cardinality(%(parts)s::text[])] DESC, pg_table_is_visible(c.oid) DESC
LIMIT 1;

-- name: table_columns
SELECT a.attname, coalesce(base.typname, t.typname), t.typcategory::text
FROM pg_attribute AS a JOIN pg_type AS t ON t.oid = a.atttypid LEFT JOIN pg_type AS base ON base.oid = t.typbasetype
WHERE a.attrelid = %(oid)s::oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum;

-- name: postgis_schema
SELECT n.nspname FROM pg_extension AS e JOIN pg_namespace AS n ON n.oid = e.extnamespace WHERE e.extname = 'postgis';

-- name: read_edges
-- The line is NULL where its SRID is unknown.
SELECT name, source, target, cost, reverse_cost, speed, reverse_speed, oneway, no_stopping,
       NOT {postgis}.ST_IsEmpty(shape) AS has_line,
       CASE WHEN srid <> 0
            THEN {postgis}.ST_AsBinary({postgis}.ST_Transform({postgis}.ST_SetSRID(shape, srid), 4326)) END AS line
FROM (
    SELECT {id}::text AS name, {source}::text AS source, {target}::text AS target,
           {cost}::float8 AS cost, {reverse_cost}::float8 AS reverse_cost,
           {speed}::{speed_type} AS speed, {reverse_speed}::{reverse_speed_type} AS reverse_speed,
           {oneway}::text AS oneway, {no_stopping}::text AS no_stopping,
           {postgis}.ST_CurveToLine({postgis}.ST_Force2D({geometry}::{postgis}.geometry)) AS shape,
           coalesce(nullif({postgis}.ST_SRID({geometry}::{postgis}.geometry), 0), {srid}) AS srid
    FROM {table}
) AS edge;

-- name: read_paths
SELECT {path}::text[] FROM {table};

-- name: has_values
SELECT EXISTS (SELECT FROM {table} WHERE lower(trim({column}::text)) = ANY ({values}::text[]));

-- name: has_other_values
SELECT EXISTS (SELECT FROM {table} WHERE lower(trim({column}::text)) <> ALL ({values}::text[]));
