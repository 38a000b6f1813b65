-- Writing events, and giving them their positions. All of it runs as the schema's owner, so roles only read the table.

-- A trigger on bookings, whose argument is the event's kind. Without one, that is the booking's new state.
CREATE OR REPLACE FUNCTION sharek._write_event() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO sharek._event (
        kind, at, booking_id, request_id, driver_id, rider_id, trip_id, run_date, reason, depart_at, pickup_at,
        arrive_at, shift_id)
    SELECT coalesce(TG_ARGV[0], NEW.state), sharek._now(), NEW.id, NEW.request_id, NEW.driver_id, NEW.rider_id,
           NEW.trip_id, NEW.run_date, CASE WHEN TG_ARGV[0] = 'late' THEN NEW.late_for ELSE NEW.cancel_reason END,
           NEW.told_depart_at, coalesce(NEW.picked_up_at, CASE WHEN NEW.state <> 'cancelled' THEN NEW.told_at END),
           coalesce(NEW.completed_at, CASE WHEN NEW.state <> 'cancelled' THEN NEW.told_arrive_at END), NEW.shift_id
    WHERE NEW.simulation IS NULL AND TG_RELID = 'sharek.booking'::regclass;
    RETURN NULL;
END $$;

-- A trigger on runs that will miss their drivers' own deadlines.
CREATE OR REPLACE FUNCTION sharek._write_drivers_event() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO sharek._event (kind, at, driver_id, trip_id, run_date, depart_at, arrive_at)
    SELECT 'driver_late', sharek._now(), NEW.driver_id, NEW.trip_id, NEW.day,
           sharek._moment(coalesce(NEW.started_ms, NEW.leaves_ms)), sharek._moment(NEW.late_ms)
    WHERE NEW.simulation IS NULL AND TG_RELID = 'sharek._dated_run'::regclass;
    RETURN NULL;
END $$;

-- A trigger: what an erasure takes out of a booking goes from its events too.
CREATE OR REPLACE FUNCTION sharek._blank_events() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
BEGIN
    UPDATE sharek._event
    SET driver_id = NEW.driver_id, rider_id = NEW.rider_id, trip_id = NEW.trip_id, request_id = NEW.request_id,
        shift_id = NEW.shift_id, reason = CASE kind WHEN 'cancelled' THEN NEW.cancel_reason ELSE reason END
    WHERE booking_id = NEW.id AND TG_RELID = 'sharek.booking'::regclass;
    RETURN NULL;
END $$;

-- Gives a position to each event that this transaction sees and that has none.
--
-- One transaction numbers at a time, and keeps the lock until it has committed. So positions appear in their order, and
-- a slow transaction's events simply get later ones. A booking's events are written in turn, so their ids are in order.
CREATE OR REPLACE FUNCTION sharek._number_events(may_wait boolean) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
DECLARE
    unnumbered bigint;
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed'  -- An old snapshot may hide earlier events.
        OR current_setting('transaction_read_only')::boolean
        OR NOT EXISTS (SELECT FROM sharek._event WHERE position IS NULL) THEN
        RETURN;
    ELSIF may_wait THEN
        PERFORM pg_advisory_xact_lock(hashtext('sharek'), hashtext('events'));
    ELSIF NOT pg_try_advisory_xact_lock(hashtext('sharek'), hashtext('events')) THEN
        RETURN;
    END IF;
    FOR unnumbered IN
        -- Those that are locked are being erased.
        WITH free AS (SELECT id FROM sharek._event WHERE position IS NULL FOR UPDATE SKIP LOCKED)
        SELECT id FROM free ORDER BY id
    LOOP
        UPDATE sharek._event SET position = nextval('sharek._event_position') WHERE id = unnumbered;
    END LOOP;
END $$;

-- A writer numbers as it commits, unless another is doing so. The next writer, a reader or upkeep does what is left.
-- Its first event's trigger numbers them all. SET CONSTRAINTS fires it long before the commit, when the lock would hold
-- up every reader.
CREATE OR REPLACE FUNCTION sharek._number_at_commit() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
BEGIN
    IF (SELECT position IS NULL FROM sharek._event WHERE id = NEW.id) THEN
        PERFORM sharek._number_events(may_wait => false) WHERE current_query() !~* 'set\s+constraints';
    END IF;
    RETURN NULL;
END $$;

-- No reader can have seen a later position, unless the database has been put back since.
CREATE OR REPLACE FUNCTION sharek._last_position() RETURNS bigint
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT CASE WHEN is_called THEN last_value ELSE 0 END FROM sharek._event_position
$$;
