-- API keys.

-- name: insert_key
-- No row comes back if a key in use has this name.
INSERT INTO sharek._api_key (digest, name, read_only) VALUES (%(digest)s, %(name)s, %(read_only)s)
ON CONFLICT DO NOTHING RETURNING true;

-- name: keys
SELECT name, read_only, created_at, revoked_at FROM sharek._api_key ORDER BY created_at;

-- name: find_key
SELECT name, read_only, created_at, revoked_at FROM sharek._api_key WHERE digest = %(digest)s AND revoked_at IS NULL;

-- name: revoke_key
UPDATE sharek._api_key SET revoked_at = clock_timestamp() WHERE name = %(name)s AND revoked_at IS NULL RETURNING true;
