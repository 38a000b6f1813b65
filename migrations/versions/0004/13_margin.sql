-- A deadline counts as sooner by a margin. For a trip's, that takes the time of its own drive.

ALTER TABLE sharek.settings ADD margin double precision CHECK (margin BETWEEN 0 AND 5);
COMMENT ON COLUMN sharek.settings.margin IS
    'A deadline counts as sooner by this share of its direct drive. NULL is 0.5 with a speed per road, and else 0.';

ALTER TABLE sharek._trip ADD trip_ms integer;

-- Only schema 0003 has deadlines, so these are its functions. A run that is booked does not leave sooner than was told.
DO $$
BEGIN
    IF EXISTS (SELECT FROM sharek._trip WHERE due_after_ms IS NOT NULL AND problem IS NULL) THEN
        UPDATE sharek._trip
        SET trip_ms = sharek._time_ms(speed_kmh IS NULL, fastest_pace, edge_id, offset_cm, goal_edge_id, goal_offset_cm)
        FROM sharek.network WHERE due_after_ms IS NOT NULL AND problem IS NULL;

        UPDATE sharek._dated_run AS dated
        SET not_before_ms = (SELECT least(min(at_ms), min((run).latest_ms))
                             FROM sharek._run_by_id(dated.id) AS run, sharek._timetable(run))
        FROM sharek._trip AS trip, sharek.network
        WHERE trip.id = trip_id AND trip_ms IS NOT NULL AND state = 'waiting' AND parties > 0 AND speed_kmh IS NULL;
    END IF;
END $$;
