-- The steps that bookings and runs may take. sql/triggers.sql holds every write to them.
--
-- A run is `waiting` to leave; or on the road, `started` with a row in sharek.driver or `left` without; or `ended`.
-- One that waits with a confirmed booking is taken to leave at its `leaves_ms`, though no step marks that.
-- An ended run waits again only by losing its row, when its trip is planned anew.

CREATE OR REPLACE FUNCTION sharek._steps() RETURNS TABLE (of_table text, state text, comes_after text[])
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    VALUES ('booking',    'confirmed', ARRAY['requested']),
           ('booking',    'picked_up', ARRAY['confirmed']),
           ('booking',    'completed', ARRAY['picked_up']),
           ('booking',    'cancelled', ARRAY['requested', 'confirmed', 'picked_up']),
           ('_dated_run', 'started',   ARRAY['waiting', 'left']),
           ('_dated_run', 'left',      ARRAY['waiting', 'started', 'left']),
           ('_dated_run', 'waiting',   ARRAY['started']),
           ('_dated_run', 'ended',     ARRAY['started', 'left'])
$$;

CREATE OR REPLACE FUNCTION sharek._check_step() RETURNS trigger
LANGUAGE plpgsql AS $$
DECLARE
    allowed text[] := comes_after FROM sharek._steps() WHERE of_table = TG_TABLE_NAME AND state = NEW.state;
BEGIN
    IF OLD.state = ANY (allowed) THEN
        RETURN NEW;
    END IF;
    RAISE '% % is %. To become %, it must be %.', CASE TG_TABLE_NAME WHEN 'booking' THEN 'Booking' ELSE 'Run' END,
        OLD.id, OLD.state, NEW.state, coalesce(array_to_string(allowed, ' or '), 'new') USING ERRCODE = 'SK005';
END $$;

-- A booking has just the stops that are ahead of it. So a write that knows nothing of stops fails.
CREATE OR REPLACE FUNCTION sharek._check_stops() RETURNS trigger
LANGUAGE plpgsql AS $$
DECLARE
    ahead integer := CASE NEW.state WHEN 'requested' THEN 2 WHEN 'confirmed' THEN 2 WHEN 'picked_up' THEN 1 ELSE 0 END;
BEGIN
    IF ahead <> (SELECT count(*) FROM sharek._stop WHERE booking_id = NEW.id) THEN
        RAISE 'Only this version of SHAREK may write a booking''s state. Stop the workers of any other.'
            USING ERRCODE = 'SK003';
    END IF;
    RETURN NULL;
END $$;

-- However a started run loses its driver's row, it has ended; or, with riders, it goes on from there without reports.
CREATE OR REPLACE FUNCTION sharek._lose_driver() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._dated_run
    SET state = CASE WHEN parties > 0 THEN 'left' ELSE 'ended' END,
        served_ms = sharek._ms(sharek._now()),
        served_at = CASE WHEN parties > 0 THEN OLD.location END
    WHERE id = OLD.run_id AND state = 'started' AND id IS DISTINCT FROM NEW.run_id;
    RETURN NULL;
END $$;
