-- API keys for the HTTP service. A key is 256 random bits, so a plain SHA-256 of it cannot be guessed back.

CREATE TABLE sharek._api_key (
    digest     bytea       PRIMARY KEY,
    name       text        NOT NULL,
    read_only  boolean     NOT NULL,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    revoked_at timestamptz
);
CREATE UNIQUE INDEX api_key_live_name ON sharek._api_key (name) WHERE revoked_at IS NULL;
COMMENT ON TABLE sharek._api_key IS 'Internal: digests of API keys. Manage them with `sharek keys`.';
