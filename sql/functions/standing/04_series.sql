-- Booking a trip's dates for a standing request, the driver's one answer, and the dates that stay open.

-- Take the turns for booking these trips, and then the request's lock.
CREATE OR REPLACE FUNCTION sharek._claim_series(of_request text, trip_ids text[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    rider text := rider_id FROM sharek._standing WHERE id = of_request;
BEGIN
    PERFORM sharek._network_to_write();
    PERFORM sharek._wait_turns(array_agg(driver_id), trip_ids) FROM sharek._trip WHERE id = ANY (trip_ids);
    PERFORM sharek._lock_people(ARRAY(SELECT driver_id FROM sharek._trip WHERE id = ANY (trip_ids)), rider);
    PERFORM FROM sharek._standing WHERE id = of_request FOR NO KEY UPDATE;
    PERFORM sharek._lock_people('{}', rider_id)  -- It may have passed to another rider during the wait.
    FROM sharek._standing WHERE id = of_request AND rider_id IS DISTINCT FROM rider;
END $$;

-- The same for upkeep, with the trips of the request's series. Returns them; or NULL if something is busy.
CREATE OR REPLACE FUNCTION sharek._try_series(of_request text) RETURNS text[]
LANGUAGE plpgsql SET lock_timeout = '20ms' AS $$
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
    around   date[];
    run      sharek._run;
BEGIN
    IF standing.problem IS NOT NULL THEN
        gone := 'no_route';
        is_near := true;
        RETURN NEXT;
        RETURN;
    END IF;
    request := sharek._open_standing(terms, sharek._network(), settings);
    around := ARRAY(SELECT sharek._local(sharek._moment(request.ready_ms), time_zone)::date + generate_series(-2, 3)
                    FROM sharek._trip WHERE id = of_trip);
    opened := sharek._opened(request, settings);
    FOR run IN
        SELECT * FROM sharek._waiting_runs(of_trip, around)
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

-- The series of a trip that are older than a request's, and may not have been tried for a date or its neighbours yet.
-- Each has its open ones among those three, and the trips that it would try before this one.
CREATE OR REPLACE FUNCTION sharek._older_series(of_request text, of_trip text, on_day date)
RETURNS TABLE (id text, tried_through date, untried date[], sooner_trips text[],
               days date[], ready_ms bigint[], due_ms bigint[], refusals json)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off AS $$
DECLARE
    around CONSTANT daterange := daterange(on_day - 1, on_day + 2);
    own    bigint := place FROM sharek._series WHERE request_id = of_request AND trip_id = of_trip;
    series sharek._series;
    older  sharek._standing;
BEGIN
    FOR series IN
        SELECT * FROM sharek._series WHERE trip_id = of_trip AND (place >= own) IS NOT TRUE ORDER BY place
    LOOP
        older := s FROM sharek._standing AS s WHERE s.id = series.request_id;
        older.dates := older.dates * around;
        CONTINUE WHEN isempty(older.dates) OR older.tried_through > on_day AND series.untried = '{}';
        RETURN QUERY
        SELECT older.id COLLATE "default", older.tried_through, series.untried,
               ARRAY(SELECT trip_id COLLATE "default" FROM sharek._series
                     WHERE request_id = older.id AND place < series.place),
               dated.*
        FROM sharek._open_dates(older, 3) AS dated;
    END LOOP;
END $$;

-- A trigger on trips and on requests: a date that one gains is tried, though its series has been tried past it.
-- On a night shift, the request's date is the one next to the trip's.
CREATE OR REPLACE FUNCTION sharek._note_new_dates() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    of_trip    text := CASE WHEN TG_RELID = 'sharek._trip'::regclass THEN NEW.id END;
    of_request text := CASE WHEN TG_RELID = 'sharek._standing'::regclass THEN NEW.id END;
BEGIN
    UPDATE sharek._series SET untried = sharek._in_order(untried || ARRAY(
        SELECT tried_through - back
        FROM generate_series(0, tried_horizon) AS back
        CROSS JOIN LATERAL (SELECT tried_through - back - CASE WHEN of_trip IS NULL THEN 0
                                   ELSE round((trip.depart_ms - local_ms) / 86400000.0)::integer END) AS own (day)
        WHERE sharek._runs_on(day, NEW.dates, NEW.weekdays, NEW.skip)
          AND NOT sharek._runs_on(day, OLD.dates, OLD.weekdays, OLD.skip)))
    FROM sharek._standing AS standing, sharek._trip AS trip
    WHERE (trip_id = of_trip OR request_id = of_request) AND standing.id = request_id AND trip.id = trip_id;
    RETURN NULL;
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

-- A trigger on the cancellation of a request's booking. What its rider cancels is no news to them.
-- A series ends when the last of its bookings lapses and the driver has accepted none.
CREATE OR REPLACE FUNCTION sharek._reopen_date() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM sharek._tell_unserved(NEW.request_id, NEW.request_date, NEW.trip_id, NEW.cancel_reason)
    WHERE NEW.cancelled_by = 'driver'
       OR NEW.cancelled_by = 'sharek' AND NEW.cancel_reason <> 'overdue';  -- That ride may well have happened.
    INSERT INTO sharek._change (request_key) SELECT key FROM sharek._standing WHERE id = NEW.request_id;
    DELETE FROM sharek._series
    WHERE request_id = NEW.request_id AND trip_id = NEW.trip_id AND NOT is_accepted AND NEW.cancel_reason = 'unanswered'
      AND NOT EXISTS (SELECT FROM sharek.booking
                      WHERE request_id = NEW.request_id AND trip_id = NEW.trip_id AND state = 'requested');
    RETURN NULL;
END $$;

-- End a trip's series. A rider who has no booking to lose with it is told of the next date that it would have booked.
CREATE OR REPLACE FUNCTION sharek._end_series(of_trip text, why text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM sharek._series WHERE trip_id = of_trip) THEN  -- A role needs no grant on it until then.
        RETURN;
    END IF;
    PERFORM sharek._tell_unserved(standing.id, next.day, of_trip, why)
    FROM sharek._series JOIN sharek._standing AS standing ON standing.id = request_id
    JOIN sharek._trip AS trip ON trip.id = trip_id
    CROSS JOIN greatest(lower(standing.dates), sharek._local(sharek._now(), standing.time_zone)::date) AS today
    CROSS JOIN LATERAL (
        SELECT day
        FROM generate_series(0, tried_horizon + 7 * cardinality(standing.skip) + 7) AS ahead
        CROSS JOIN LATERAL (SELECT today + ahead) AS later (day)
        WHERE sharek._runs_on(day, standing.dates, standing.weekdays, standing.skip)
          AND NOT EXISTS (SELECT FROM sharek.booking
                          WHERE request_id = standing.id AND request_date = day AND state <> 'cancelled')
        ORDER BY day <= tried_through, trip.weekdays & sharek._weekday_bit(day) = 0, day LIMIT 1
    ) AS next
    WHERE trip.id = of_trip AND NOT EXISTS (
        SELECT FROM sharek.booking
        WHERE request_id = standing.id AND trip_id = of_trip AND request_date >= today
          AND state IN ('requested', 'confirmed'));
    DELETE FROM sharek._series WHERE trip_id = of_trip;
END $$;

-- A trigger: a trip that passes to another driver takes none of the first one's consent along.
CREATE OR REPLACE FUNCTION sharek._hand_over() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM sharek._end_series(OLD.id, 'trip_changed') WHERE TG_RELID = 'sharek._trip'::regclass;
    RETURN NEW;
END $$;
