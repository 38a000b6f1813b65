-- Every run that is booked or was started has a row, which alone holds its state.

-- Runs up to this date that have no row have ended.
ALTER TABLE sharek._trip ADD ended_through date NOT NULL DEFAULT '-infinity';

DROP INDEX sharek.dated_run_booked;
ALTER TABLE sharek._dated_run
    ALTER trip_id DROP NOT NULL,
    ALTER day DROP NOT NULL,
    ADD started_ms   bigint,
    ADD resume_by_ms bigint,  -- if it went back to waiting for silence: until when a report starts it again
    ADD simulation   uuid DEFAULT nullif(current_setting('sharek.simulation', true), '')::uuid,
    DROP CONSTRAINT _dated_run_state_check,
    ADD CONSTRAINT _dated_run_state_check CHECK (state IN ('waiting', 'started', 'left', 'ended'));
COMMENT ON TABLE sharek._dated_run IS
    'Internal: the state of each run that is booked or was started. A trip''s other dates are not stored.';
COMMENT ON TABLE sharek._driver_memo IS
    'Internal: the row by which changes to a person''s bookings take turns, '
    'and what is remembered of a driver for a week.';

-- Workers of schema 0001 that outlived their upgrade left the stops of the bookings that they changed.
DELETE FROM sharek._stop USING sharek.booking
WHERE id = booking_id AND state <> 'confirmed' AND (state <> 'picked_up' OR kind = 'pickup');
UPDATE sharek.driver SET parties = 0, is_closed = false
WHERE is_closed AND NOT EXISTS (SELECT FROM sharek._stop WHERE run_id = driver.run_id);
UPDATE sharek._dated_run AS run SET parties = 0, is_closed = false
WHERE is_closed AND NOT EXISTS (SELECT FROM sharek._stop WHERE run_id = run.id);

INSERT INTO sharek._dated_run (id, driver_id, state, simulation)
SELECT DISTINCT ON (run_id) run_id, driver_id, 'started', simulation
FROM sharek.booking JOIN sharek.match_log AS asked ON asked.id = match_id
WHERE state IN ('confirmed', 'picked_up') AND run_id IS NOT NULL
ON CONFLICT DO NOTHING;

-- The hours of a run on the road were not kept. It ends by its longest drive after its last report or pickup.
UPDATE sharek._dated_run AS run
SET (state, parties, is_closed, started_ms, served_ms, served_at, busy_from_ms, busy_until_ms) = (
    SELECT CASE WHEN live.id IS NOT NULL THEN 'started' WHEN booked.parties > 0 THEN 'left' ELSE 'ended' END,
           booked.parties, booked.is_closed, seen_ms,
           CASE WHEN live.id IS NULL THEN seen_ms ELSE extract(epoch FROM first.picked_up_at) * 1000 END,
           CASE WHEN live.id IS NULL THEN booked.location END,
           coalesce(run.busy_from_ms, seen_ms),
           greatest(run.busy_until_ms, greatest(seen_ms, booked.told_ms) + booked.drive_ms
                    + coalesce(live.trip_cm * (SELECT slowest_pace FROM sharek.network), 0))
    FROM (
        SELECT count(DISTINCT booking.id) AS parties, coalesce(bool_or(NOT is_shared), false) AS is_closed,
               extract(epoch FROM max(told_at)) * 1000 AS told_ms, coalesce(sum(onward_ms), 0) AS drive_ms,
               (array_agg(location ORDER BY place))[1] AS location
        FROM sharek._stop AS stop JOIN sharek.booking ON booking.id = booking_id
        WHERE stop.run_id = run.id
    ) AS booked
    LEFT JOIN sharek.driver AS live ON (live.id, live.run_id) = (run.driver_id, run.id)
    CROSS JOIN (SELECT min(picked_up_at) FROM sharek.booking WHERE driver_id = run.driver_id AND run_id = run.id)
        AS first (picked_up_at)
    CROSS JOIN LATERAL (SELECT extract(epoch FROM coalesce(live.seen_at, now())) * 1000) AS seen (seen_ms))
WHERE state = 'started';

CREATE INDEX dated_run_booked ON sharek._dated_run (driver_id, busy_until_ms) WHERE parties > 0;
CREATE INDEX dated_run_paused ON sharek._dated_run (driver_id) WHERE resume_by_ms IS NOT NULL;
ALTER TABLE sharek._stop ADD FOREIGN KEY (run_id) REFERENCES sharek._dated_run DEFERRABLE INITIALLY DEFERRED;
