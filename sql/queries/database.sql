-- Transactions, the schema's version, replicas and settings.

-- name: begin
-- SET takes no parameters, so psycopg.sql fills these in, quoted.
BEGIN ISOLATION LEVEL {isolation};
SET LOCAL statement_timeout = {statement_ms};
SET LOCAL lock_timeout = {lock_ms};

-- name: commit
COMMIT;

-- name: rollback
ROLLBACK;

-- name: savepoint
SAVEPOINT sharek;

-- name: release_savepoint
RELEASE SAVEPOINT sharek;

-- name: undo_savepoint
ROLLBACK TO SAVEPOINT sharek;

-- name: has_schema
SELECT to_regclass('sharek.schema_version') IS NOT NULL;

-- name: schema_version
SELECT version_num FROM sharek.schema_version;

-- name: primary_position
-- The cluster's identity, and how far its WAL is on disk, in bytes.
SELECT system_identifier, (pg_current_wal_flush_lsn() - '0/0')::bigint FROM pg_control_system();

-- name: replica_position
-- The same for a replica: how far it has replayed. NULL on a server that is no replica.
SELECT system_identifier, CASE WHEN pg_is_in_recovery() THEN (pg_last_wal_replay_lsn() - '0/0')::bigint END
FROM pg_control_system();

-- name: settings
SELECT price_per_km, currency, max_snap_m, arrival_m, silent_after, clear_after, offer_lifetime FROM sharek.settings;

-- name: change_settings
-- A NULL leaves its setting as it is.
UPDATE sharek.settings SET
    price_per_km = coalesce(%(price_per_km)s, price_per_km),
    currency = coalesce(%(currency)s, currency),
    currency_digits = coalesce(%(currency_digits)s, currency_digits),
    max_snap_m = coalesce(%(max_snap_m)s, max_snap_m),
    arrival_m = coalesce(%(arrival_m)s, arrival_m),
    silent_after = coalesce(%(silent_after)s, silent_after),
    clear_after = coalesce(%(clear_after)s, clear_after),
    offer_lifetime = coalesce(%(offer_lifetime)s, offer_lifetime);
