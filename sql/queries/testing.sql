-- The pytest plugin's scratch databases. psycopg.sql fills in the braces, with quoted identifiers and values.

-- name: create_database
CREATE DATABASE {name} TEMPLATE {template};

-- name: drop_database
DROP DATABASE IF EXISTS {name} WITH (FORCE);

-- name: forget_activity
-- DELETE and not TRUNCATE, which the foreign keys of an application's own tables would forbid.
WITH bookings AS (DELETE FROM sharek.booking), drivers AS (DELETE FROM sharek.driver),
     trips AS (DELETE FROM sharek._trip), memos AS (DELETE FROM sharek._driver_memo),
     stops AS (DELETE FROM sharek._stop), keys AS (DELETE FROM sharek._api_key),
     receipts AS (DELETE FROM sharek._receipt), runs AS (DELETE FROM sharek._dated_run),
     requests AS (DELETE FROM sharek._standing), watches AS (DELETE FROM sharek._watch),
     shifts AS (DELETE FROM sharek._shift), cars AS (DELETE FROM sharek._car), tallies AS (DELETE FROM sharek._tally),
     changes AS (DELETE FROM sharek._change), alerts AS (DELETE FROM sharek._event WHERE booking_id IS NULL)
DELETE FROM sharek.match_log;

-- name: forget_settings
DELETE FROM sharek.settings;

-- name: default_settings
INSERT INTO sharek.settings DEFAULT VALUES;

-- name: network_source
SELECT source FROM sharek.network;

-- name: clock
SELECT pg_get_functiondef('sharek._now'::regproc);

-- name: stop_clock
CREATE OR REPLACE FUNCTION sharek._now() RETURNS timestamptz LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(nullif(current_setting('sharek.now', true), '')::timestamptz, {moment});
