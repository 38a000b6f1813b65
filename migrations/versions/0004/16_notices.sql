-- When a run without reports leaves, what its people were last told, and who cancelled.
-- The times of live bookings need the functions, so sql/schema/times.sql fills them in.

ALTER TABLE sharek._dated_run
    ADD leaves_ms bigint,  -- With a confirmed booking and without reports, it is taken to leave then.
    ADD late_ms   bigint;  -- The arrival that its driver was told, while that misses the deadline.

ALTER TABLE sharek.booking
    ADD cancelled_by   text CHECK (cancelled_by IN ('rider', 'driver', 'sharek')),
    ADD is_presumed    boolean NOT NULL DEFAULT false,
    ADD told_depart_at timestamptz,
    ADD told_arrive_at timestamptz;
COMMENT ON COLUMN sharek.booking.cancelled_by IS
    'rider, driver or sharek. NULL unless it is cancelled, and where a caller did that before schema 0004.';
COMMENT ON COLUMN sharek.booking.is_presumed IS
    'Whether SHAREK completed it because nobody did. Then completed_at is an estimate.';
COMMENT ON COLUMN sharek.booking.told_depart_at IS 'Internal: the run''s departure as it was last told.';
COMMENT ON COLUMN sharek.booking.told_arrive_at IS 'Internal: the time of the drop-off as it was last told.';
COMMENT ON COLUMN sharek.booking.late_for IS 'Internal: the promise that it was told to be late for, while it is.';

UPDATE sharek.booking SET cancelled_by = known.by_whom
FROM (VALUES ('declined', 'driver'), ('trip_cancelled', 'driver'), ('request_cancelled', 'rider'),
             ('unanswered', 'sharek'), ('driver_silent', 'sharek'), ('network_replaced', 'sharek'),
             ('overdue', 'sharek')) AS known (reason, by_whom)
WHERE cancel_reason = known.reason;

ALTER TABLE sharek._event ADD depart_at timestamptz, ADD arrive_at timestamptz;

-- Dates up to the request's tried_through that it, or the trip, has gained since.
ALTER TABLE sharek._series ADD untried date[] NOT NULL DEFAULT '{}';
CREATE INDEX series_untried ON sharek._series (request_id) WHERE untried <> '{}';

-- Dates that a look had no time for.
ALTER TABLE sharek._watch ADD unseen date[] NOT NULL DEFAULT '{}';
