-- Writing the match log, and keeping that apart from an erasure without making a match wait for one.

-- A transaction that logs an id shares the lock of its lane. Lanes are few, so that a long one cannot run out of locks.
CREATE OR REPLACE FUNCTION sharek._lane(id text) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN hashtext(id) & 255;

-- Whether a driver whom a match saw has been erased since, or is being erased now.
CREATE OR REPLACE FUNCTION sharek._is_erased(of_driver text) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtext('sharek.log'), sharek._lane(of_driver));
    IF (CASE WHEN pg_try_advisory_lock_shared(hashtext('sharek.erase'), hashtext(of_driver))
             THEN NOT pg_advisory_unlock_shared(hashtext('sharek.erase'), hashtext(of_driver)) ELSE true END) THEN
        RETURN true;
    ELSIF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        BEGIN  -- The snapshot hides an erasure, but a lock on a row that is gone does not. The error gives the locks back.
            PERFORM FROM sharek.driver WHERE id = of_driver AND xmax <> 0 FOR KEY SHARE SKIP LOCKED;
            PERFORM FROM sharek._trip WHERE driver_id = of_driver AND xmax <> 0 FOR KEY SHARE SKIP LOCKED;
            RAISE no_data_found;
        EXCEPTION WHEN no_data_found THEN RETURN false; WHEN serialization_failure THEN RETURN true;
        END;
    END IF;
    RETURN EXISTS (SELECT FROM sharek._driver_memo WHERE digest = sharek._digest(of_driver) AND is_erased)
        AND NOT EXISTS (SELECT FROM sharek.driver WHERE id = of_driver) AND NOT EXISTS (SELECT FROM sharek._trip WHERE driver_id = of_driver);
END $$;

-- Returns once every row that others have logged with this id can be seen by the next statement.
CREATE OR REPLACE FUNCTION sharek._begin_erasure(id text, is_driver boolean) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF is_driver THEN
        PERFORM pg_advisory_xact_lock(hashtext('sharek.erase'), hashtext(id));
    END IF;
    FOR attempt IN 1..150 LOOP
        IF (CASE WHEN pg_try_advisory_lock(hashtext('sharek.log'), sharek._lane(id))
                 THEN pg_advisory_unlock(hashtext('sharek.log'), sharek._lane(id)) END) THEN
            RETURN;
        END IF;
        PERFORM pg_sleep(0.02);
    END LOOP;
    RAISE 'An open transaction has logged a match that may name %. Erase again when it has ended.', quote_literal(id) USING ERRCODE = 'SK005';
END $$;

-- Whether this transaction keeps a snapshot, and others have committed since it was taken.
CREATE OR REPLACE FUNCTION sharek._is_behind() RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    later bigint := pg_snapshot_xmax(pg_current_snapshot())::text;
BEGIN
    IF current_setting('transaction_isolation') NOT IN ('repeatable read', 'serializable') THEN
        RETURN false;
    ELSIF EXISTS (SELECT FROM pg_snapshot_xip(pg_current_snapshot()) AS open WHERE pg_xact_status(open) = 'committed') THEN
        RETURN true;
    END IF;
    WHILE pg_xact_status(later::text::xid8) <> 'committed' LOOP
        later := later + 1;
    END LOOP;
    RETURN true;
EXCEPTION WHEN invalid_parameter_value THEN  -- No transaction has that number yet.
    RETURN false;
END $$;

-- Log a match. It comes as one JSON value, which costs a client less than thirty parameters do.
CREATE OR REPLACE FUNCTION sharek._log(entry jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    given sharek.match_log := jsonb_populate_record(NULL::sharek.match_log, entry -> 'match');
BEGIN
    IF given.rider_id IS NOT NULL THEN
        PERFORM pg_advisory_xact_lock_shared(hashtext('sharek.log'), sharek._lane(given.rider_id));
    END IF;
    -- The index of simulated drivers is estimated together with its table.
    SELECT CASE WHEN max(reltuples) FILTER (WHERE relkind = 'r') >= 0
                THEN greatest(0, sum(greatest(reltuples, 0) * CASE relkind WHEN 'r' THEN 1 ELSE -1 END)) END
    INTO given.fleet_size
    FROM pg_class WHERE oid IN ('sharek.driver'::regclass, 'sharek._trip'::regclass, 'sharek.driver_simulation'::regclass);
    INSERT INTO sharek.match_log (
        id, requested_at, rider_id, origin, destination, ready_at, max_wait, max_price, max_arrival, max_delay, party_size,
        currency, price_per_km, rider_trip_m, offers, reason, fleet_size, network_id, arrive_by,
        tags, requires, skyline, is_truncated,
        phase_1_kept, phase_2_kept, rings, snap_time, phase_1_time, phase_2_time, phase_3_time
    ) VALUES (
        given.id, sharek._now(), given.rider_id, given.origin, given.destination, given.ready_at, given.max_wait, given.max_price,
        given.max_arrival, given.max_delay, given.party_size, given.currency, given.price_per_km, given.rider_trip_m, given.offers,
        given.reason, given.fleet_size, given.network_id, given.arrive_by,
        given.tags, given.requires, given.skyline, given.is_truncated,
        given.phase_1_kept, given.phase_2_kept, given.rings,
        given.snap_time, given.phase_1_time, given.phase_2_time, given.phase_3_time);
    IF given.offers > 0 THEN
        INSERT INTO sharek.offer_log (
            match_id, driver_id, run_id, trip_id, run_date, wait, price, pickup_m, ride_m, return_m, driver_trip_m, detour_m,
            depart_at, pickup_at, arrive_at, shared_with, via, driver_location, driver_destination, driver_heading)
        SELECT given.id, driver_id, run_id, trip_id, run_date, wait, price, pickup_m, ride_m, return_m, driver_trip_m, detour_m,
               depart_at, pickup_at, arrive_at, shared_with, via, driver_location, driver_destination, driver_heading
        FROM jsonb_populate_recordset(NULL::sharek.offer_log, entry -> 'offers') WHERE NOT sharek._is_erased(driver_id);
    END IF;
END $$;
