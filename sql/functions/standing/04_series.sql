-- Booking a trip's dates for a standing request, the driver's one answer, and the dates that stay open.

-- Take the turns for booking these trips, and then the request's lock.
CREATE OR REPLACE FUNCTION sharek._claim_series(of_request text, trip_ids text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    rider text := rider_id FROM sharek._standing WHERE id = of_request;
BEGIN
    PERFORM sharek._network_to_write();
    PERFORM sharek._wait_turn(driver_id, id)
    FROM (SELECT driver_id, id FROM sharek._trip WHERE id = ANY (trip_ids) ORDER BY 1, 2) AS trips;
    PERFORM sharek._lock_people(ARRAY(SELECT driver_id FROM sharek._trip WHERE id = ANY (trip_ids)), rider);
    PERFORM FROM sharek._standing WHERE id = of_request FOR NO KEY UPDATE;
    PERFORM sharek._lock_people('{}', rider_id)  -- It may have passed to another rider during the wait.
    FROM sharek._standing WHERE id = of_request AND rider_id IS DISTINCT FROM rider;
END $$;

-- The same for upkeep, with the trips of the request's series. Returns them; or NULL if something is busy.
CREATE OR REPLACE FUNCTION sharek._try_series(of_request text) RETURNS text[]
LANGUAGE plpgsql SET lock_timeout = '500ms' AS $$
DECLARE
    trip_ids text[] := ARRAY(SELECT trip_id FROM sharek._series WHERE request_id = of_request ORDER BY place);
BEGIN
    PERFORM sharek._claim_series(of_request, trip_ids);
    RETURN CASE WHEN trip_ids = ARRAY(SELECT trip_id FROM sharek._series WHERE request_id = of_request ORDER BY place)
                THEN trip_ids END;
EXCEPTION WHEN lock_not_available THEN
    RETURN NULL;
END $$;

-- One date of a request, opened against each run of a trip that departs about then: the nearest first.
-- `gone` says why a run can take no such rider, whatever the ride.
CREATE OR REPLACE FUNCTION sharek._quote_date(of_request text, of_trip text, terms json)
RETURNS TABLE (gone text, is_near boolean, opened json, ring sharek._ring) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    standing sharek._standing := s FROM sharek._standing AS s WHERE id = of_request;
    request  sharek._request;
    around   date;
    run      sharek._run;
BEGIN
    IF standing.problem IS NOT NULL THEN
        gone := 'no_route';
        is_near := true;
        RETURN NEXT;
        RETURN;
    END IF;
    request := sharek._open_standing(terms, sharek._network(), settings);
    around := sharek._local(sharek._moment(request.ready_ms), time_zone)::date FROM sharek._trip WHERE id = of_trip;
    opened := sharek._opened(request, settings);
    FOR run IN
        SELECT * FROM sharek._waiting_runs(of_trip, ARRAY(SELECT around + generate_series(-2, 3)))
        WHERE earliest_ms BETWEEN request.ready_ms - sharek._look_back_ms() AND greatest(
            request.ready_ms + sharek._look_back_ms() / 2, sharek._last_ms(request, request.wait_ms))
        ORDER BY abs(earliest_ms - request.ready_ms)
    LOOP
        gone := CASE WHEN run.driver_id = ANY (request.excluded) THEN 'excluded'
                     WHEN NOT sharek._meets(run.tags, run.requires, request.tags, request.requires) THEN 'tags'
                     WHEN run.seats < request.party_size THEN 'party_size'
                     WHEN NOT sharek._is_open(run.parties, run.is_closed, request.shares) THEN 'driver_taken' END;
        is_near := abs(run.earliest_ms - request.ready_ms) <= sharek._look_back_ms() / 2;
        ring := sharek._packed(request, ARRAY[run]);
        RETURN NEXT;
    END LOOP;
END $$;

-- The request's series has been tried up to a date. Without a series, there is nothing to try later.
CREATE OR REPLACE FUNCTION sharek._note_tried(of_request text, through date) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._standing SET (tried_through, tried_horizon, extend_at) = (
        SELECT through, horizon, sharek._rolls_at(through, horizon, time_zone) FROM sharek.settings
        WHERE EXISTS (SELECT FROM sharek._series WHERE request_id = of_request))
    WHERE id = of_request;
END $$;

-- Tell a request's rider that one of its dates has no ride, if it still asks for that date.
CREATE OR REPLACE FUNCTION sharek._tell_unserved(of_request text, on_day date, of_trip text, why text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO sharek._event (kind, at, request_id, rider_id, trip_id, driver_id, run_date, reason)
    SELECT 'unserved', sharek._now(), id, rider_id, of_trip, (SELECT driver_id FROM sharek._trip WHERE id = of_trip),
           on_day, why
    FROM sharek._standing WHERE id = of_request AND sharek._runs_on(on_day, dates, weekdays, skip);
END $$;

-- A trigger on the cancellation of a request's booking. Whatever its rider cancels has been skipped before.
-- A series ends when the last of its bookings lapses and the driver has accepted none.
CREATE OR REPLACE FUNCTION sharek._reopen_date() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM sharek._tell_unserved(NEW.request_id, NEW.request_date, NEW.trip_id, NEW.cancel_reason)
    WHERE NEW.cancel_reason IS DISTINCT FROM 'overdue';  -- That ride may well have happened.
    INSERT INTO sharek._change (request_key) SELECT key FROM sharek._standing WHERE id = NEW.request_id;
    DELETE FROM sharek._series
    WHERE request_id = NEW.request_id AND trip_id = NEW.trip_id AND NOT is_accepted AND NEW.cancel_reason = 'unanswered'
      AND NOT EXISTS (SELECT FROM sharek.booking
                      WHERE request_id = NEW.request_id AND trip_id = NEW.trip_id AND state = 'requested');
    RETURN NULL;
END $$;

-- A trigger: a trip that passes to another driver takes none of the first one's consent along.
CREATE OR REPLACE FUNCTION sharek._end_series() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM sharek._series WHERE trip_id = NEW.id AND TG_RELID = 'sharek._trip'::regclass;
    RETURN NULL;
END $$;
