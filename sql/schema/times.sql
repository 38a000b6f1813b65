-- Runs once the functions are in place. Live bookings whose times were not kept count as told what is planned,
-- and their waiting runs leave as they were last planned to.

DO $$
DECLARE
    dated sharek._dated_run;
    run   sharek._run;
BEGIN
    FOR dated IN
        SELECT * FROM sharek._dated_run
        WHERE id IN (SELECT run_id FROM sharek.booking WHERE sharek._is_live_booking(state) AND told_arrive_at IS NULL)
    LOOP
        run := sharek._stored_run(dated);
        IF dated.state = 'waiting' AND sharek._is_confirmed(dated.id) THEN
            run.earliest_ms := greatest(dated.busy_from_ms, dated.not_before_ms);
            UPDATE sharek._dated_run SET leaves_ms = (SELECT min(at_ms) FROM sharek._timetable(run))
            WHERE id = dated.id;
        END IF;
        UPDATE sharek.booking SET told_depart_at = depart_at, told_arrive_at = arrive_at
        FROM sharek._estimates(run) WHERE id = booking_id;
    END LOOP;
END $$;
