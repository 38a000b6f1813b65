-- Requests that came with an Idempotency-Key.

-- name: lock_receipt
-- Requests with one key pass in turn, so the second finds the first one's receipt.
SELECT pg_advisory_xact_lock(hashtext('sharek._receipt'), hashtext(encode(%(key_digest)s, 'hex')));

-- name: receipt
SELECT request_digest, note FROM sharek._receipt
WHERE key_digest = %(key_digest)s AND expires_at > statement_timestamp();

-- name: write_receipt
INSERT INTO sharek._receipt (key_digest, request_digest, note, expires_at, people)
VALUES (%(key_digest)s, %(request_digest)s, %(note)s, statement_timestamp() + %(lifetime)s,
        ARRAY(SELECT sharek._digest(person) FROM unnest(%(people)s::text[]) AS person))
ON CONFLICT (key_digest) DO UPDATE
SET request_digest = excluded.request_digest, note = excluded.note, expires_at = excluded.expires_at,
    people = excluded.people;

-- name: drop_old_receipts
-- Each new receipt clears away more than it adds, so the table needs no upkeep.
DELETE FROM sharek._receipt WHERE key_digest = ANY (ARRAY(
    SELECT key_digest FROM sharek._receipt WHERE expires_at <= statement_timestamp()
    ORDER BY expires_at LIMIT 20 FOR UPDATE SKIP LOCKED));
