-- Who rides with whom, and matches that ask for every offer.

ALTER TABLE sharek.driver ADD tags text[] NOT NULL DEFAULT '{}', ADD requires text[] NOT NULL DEFAULT '{}';
COMMENT ON COLUMN sharek.driver.tags IS 'What the driver and the car are.';
COMMENT ON COLUMN sharek.driver.requires IS 'The tags that a rider must have.';

ALTER TABLE sharek._trip ADD tags text[] NOT NULL DEFAULT '{}', ADD requires text[] NOT NULL DEFAULT '{}';

ALTER TABLE sharek.match_log
    ADD tags         text[]  NOT NULL DEFAULT '{}',
    ADD requires     text[]  NOT NULL DEFAULT '{}',
    ADD skyline      boolean NOT NULL DEFAULT true,
    ADD is_truncated boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN sharek.match_log.tags IS 'What the rider is.';
COMMENT ON COLUMN sharek.match_log.requires IS 'The tags that a driver must have.';
COMMENT ON COLUMN sharek.match_log.skyline IS 'False if the rider asked for every offer, beaten or not.';
COMMENT ON COLUMN sharek.match_log.is_truncated IS 'Whether there were more such offers than a match returns.';

-- A tag may name one person, and an erasure would not reach the samples in pg_stats.
ALTER TABLE sharek.driver ALTER tags SET STATISTICS 0, ALTER requires SET STATISTICS 0;
ALTER TABLE sharek._trip ALTER tags SET STATISTICS 0, ALTER requires SET STATISTICS 0;
ALTER TABLE sharek.match_log ALTER tags SET STATISTICS 0, ALTER requires SET STATISTICS 0;
