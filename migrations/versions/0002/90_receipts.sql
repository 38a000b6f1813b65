-- Receipts for HTTP requests that came with an Idempotency-Key. A booking keeps its key itself.

CREATE TABLE sharek._receipt (
    key_digest     bytea       PRIMARY KEY,
    request_digest bytea       NOT NULL,
    note           bytea       NOT NULL,
    expires_at     timestamptz NOT NULL
);
CREATE INDEX receipt_expiry ON sharek._receipt (expires_at);

COMMENT ON TABLE sharek._receipt IS 'Internal: a row per request that must not be carried out twice. It names nobody.';
COMMENT ON COLUMN sharek._receipt.key_digest IS 'Internal: of the route and the Idempotency-Key.';
COMMENT ON COLUMN sharek._receipt.request_digest IS 'Internal: of those and the body.';
COMMENT ON COLUMN sharek._receipt.note IS 'Internal: what the request made. Only the same request can read it.';
COMMENT ON COLUMN sharek._receipt.expires_at IS 'Internal: when the key is free again.';
