-- Turn restrictions, barriers and roads without stopping. A network that is already stored has none.

ALTER TABLE sharek.network ADD has_turns boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN sharek.network.has_turns IS 'Internal: whether a way through a stop can be shorter than the direct one, since a car may turn round there.';
