-- Transactions, the schema's version and replicas.

-- name: begin
-- SET takes no parameters, so psycopg.sql fills these in, quoted. A session's settings would not survive PgBouncer.
BEGIN ISOLATION LEVEL {isolation};
SET LOCAL statement_timeout = {statement_ms};
SET LOCAL lock_timeout = {lock_ms};
SET LOCAL idle_in_transaction_session_timeout = {idle_ms};

-- name: expect_code
SELECT sharek._expect_code({own});

-- name: alone
-- In place of those two, it ends a statement that is its own transaction.
FROM sharek._begin_alone({own}, {lock_ms}, {durable}) AS began (is_fit) WHERE is_fit;

-- name: defer_checks
-- SHAREK's own, which a caller's SET CONSTRAINTS ALL IMMEDIATE would bring forward.
SET CONSTRAINTS sharek._number, sharek._stop_run_id_fkey, sharek._trip_network_id_fkey DEFERRED;

-- name: speak_utf8
SET LOCAL client_encoding = 'UTF8';

-- name: relax_commit
-- The commit returns before it is on disk.
SET LOCAL synchronous_commit = off;

-- name: savepoint
SAVEPOINT {name};
SET LOCAL client_encoding = 'UTF8';

-- name: release_savepoint
-- A local setting outlasts its savepoint.
SET LOCAL client_encoding = {encoding};
RELEASE SAVEPOINT {name};

-- name: undo_savepoint
ROLLBACK TO SAVEPOINT {name};
RELEASE SAVEPOINT {name};

-- name: backend_pid
SELECT pg_backend_pid();

-- name: has_schema
SELECT to_regclass('sharek.schema_version') IS NOT NULL;

-- name: schema_version
SELECT version_num FROM sharek.schema_version;

-- name: code_version
SELECT sharek._code_version();

-- name: primary_position
-- The cluster's identity, and how far its WAL is on disk, in bytes.
SELECT system_identifier, (pg_current_wal_flush_lsn() - '0/0')::bigint FROM pg_control_system();

-- name: replica_position
-- The same for a replica: how far it has replayed. NULL on a server that is no replica.
SELECT system_identifier, CASE WHEN pg_is_in_recovery() THEN (pg_last_wal_replay_lsn() - '0/0')::bigint END
FROM pg_control_system();
