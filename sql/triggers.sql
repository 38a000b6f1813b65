-- What no write can get round: the steps of sql/functions/rides/02_steps.sql, and the events, and the notes
-- of change that sql/functions/standing/05_alerts.sql reads.

DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_trigger WHERE tgfoid = 'sharek._check_step'::regproc) THEN
        RETURN;  -- They are this version's, and making them again would lock the tables.
    END IF;

    CREATE TRIGGER _step BEFORE UPDATE OF state ON sharek._dated_run
    FOR EACH ROW EXECUTE FUNCTION sharek._check_step();

    CREATE TRIGGER _off_road AFTER DELETE OR UPDATE OF run_id ON sharek.driver
    FOR EACH ROW WHEN (OLD.parties > 0 OR OLD.trip_id IS NOT NULL) EXECUTE FUNCTION sharek._lose_driver();

    CREATE TRIGGER _step BEFORE UPDATE OF state ON sharek.booking
    FOR EACH ROW EXECUTE FUNCTION sharek._check_step();

    CREATE TRIGGER _stops AFTER UPDATE OF state ON sharek.booking
    FOR EACH ROW EXECUTE FUNCTION sharek._check_stops();

    CREATE TRIGGER _tell_state AFTER INSERT OR UPDATE OF state ON sharek.booking
    FOR EACH ROW EXECUTE FUNCTION sharek._write_event();

    CREATE TRIGGER _tell_retimed AFTER UPDATE OF told_at ON sharek.booking
    FOR EACH ROW WHEN (NEW.state = OLD.state AND NEW.late_for IS NOT DISTINCT FROM OLD.late_for)
    EXECUTE FUNCTION sharek._write_event('retimed');

    CREATE TRIGGER _tell_late AFTER UPDATE OF late_for ON sharek.booking
    FOR EACH ROW WHEN (NEW.late_for <> coalesce(OLD.late_for, '')) EXECUTE FUNCTION sharek._write_event('late');

    CREATE TRIGGER _tell_late AFTER UPDATE OF late_ms ON sharek._dated_run
    FOR EACH ROW WHEN (OLD.late_ms IS NULL AND NEW.late_ms IS NOT NULL) EXECUTE FUNCTION sharek._write_drivers_event();

    CREATE TRIGGER _tell_unserved AFTER UPDATE OF state ON sharek.booking
    FOR EACH ROW WHEN (NEW.state = 'cancelled' AND NEW.request_id IS NOT NULL) EXECUTE FUNCTION sharek._reopen_date();

    CREATE TRIGGER _unseated AFTER UPDATE OF state ON sharek.booking
    FOR EACH ROW WHEN (NEW.state = 'cancelled' AND NEW.shift_id IS NOT NULL) EXECUTE FUNCTION sharek._lose_seat();

    CREATE TRIGGER _erased AFTER UPDATE OF driver_id, rider_id ON sharek.booking
    FOR EACH ROW EXECUTE FUNCTION sharek._blank_events();

    CREATE TRIGGER _new_driver BEFORE UPDATE OF driver_id ON sharek._trip
    FOR EACH ROW WHEN (NEW.driver_id <> OLD.driver_id) EXECUTE FUNCTION sharek._hand_over();

    CREATE TRIGGER _new_dates AFTER UPDATE OF dates, weekdays, skip ON sharek._trip
    FOR EACH ROW WHEN (NOT (OLD.dates @> NEW.dates AND OLD.weekdays = NEW.weekdays AND NEW.skip @> OLD.skip))
    EXECUTE FUNCTION sharek._note_new_dates();

    CREATE TRIGGER _new_dates AFTER UPDATE OF dates, weekdays, skip ON sharek._standing
    FOR EACH ROW WHEN (NOT (OLD.dates @> NEW.dates AND OLD.weekdays = NEW.weekdays AND NEW.skip @> OLD.skip))
    EXECUTE FUNCTION sharek._note_new_dates();

    CREATE TRIGGER _changed AFTER INSERT OR DELETE OR UPDATE OF skip ON sharek._trip  -- Each edit writes that column.
    FOR EACH ROW EXECUTE FUNCTION sharek._note_trip();

    CREATE TRIGGER _changed AFTER UPDATE OF state, parties ON sharek._dated_run
    FOR EACH ROW EXECUTE FUNCTION sharek._note_run();

    CREATE TRIGGER _changed AFTER INSERT OR UPDATE OF state ON sharek.booking
    FOR EACH ROW WHEN (NEW.rider_id IS NOT NULL) EXECUTE FUNCTION sharek._note_ride();

    CREATE TRIGGER _changed AFTER INSERT OR UPDATE ON sharek._standing
    FOR EACH ROW EXECUTE FUNCTION sharek._note_request();

    CREATE TRIGGER _changed AFTER UPDATE ON sharek.settings
    FOR EACH ROW WHEN (
        (OLD.price_per_km, OLD.currency, OLD.stop_time, OLD.traffic_zone, OLD.traffic_factors, OLD.horizon, OLD.margin,
         OLD.one_ride_at_a_time)::text
        <> (NEW.price_per_km, NEW.currency, NEW.stop_time, NEW.traffic_zone, NEW.traffic_factors, NEW.horizon,
            NEW.margin, NEW.one_ride_at_a_time)::text
    ) EXECUTE FUNCTION sharek._note_settings();

    CREATE CONSTRAINT TRIGGER _number AFTER INSERT ON sharek._event DEFERRABLE INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION sharek._number_at_commit();
END $$;
