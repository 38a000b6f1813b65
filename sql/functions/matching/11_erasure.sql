-- Keeping the match log apart from an erasure, without making a match wait for one.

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
        BEGIN  -- The snapshot hides an erasure, but a lock on a row that is gone does not.
            PERFORM FROM sharek.driver WHERE id = of_driver AND xmax <> 0 FOR KEY SHARE SKIP LOCKED;
            PERFORM FROM sharek._trip WHERE driver_id = of_driver AND xmax <> 0 FOR KEY SHARE SKIP LOCKED;
            RAISE no_data_found;  -- to give the locks back
        EXCEPTION WHEN no_data_found THEN NULL; WHEN serialization_failure THEN RETURN true;
        END;
    END IF;
    PERFORM FROM sharek._driver_memo WHERE digest = sharek._digest(of_driver) AND is_erased;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    RETURN NOT EXISTS (SELECT FROM sharek.driver WHERE id = of_driver)
        AND NOT EXISTS (SELECT FROM sharek._trip WHERE driver_id = of_driver);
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
    RAISE 'An open transaction has logged a match that may name this person. Erase again when it has ended.'
        USING ERRCODE = 'SK005';
END $$;

-- Whether this transaction keeps a snapshot, and others have committed since it was taken.
CREATE OR REPLACE FUNCTION sharek._is_behind() RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
    later bigint := pg_snapshot_xmax(pg_current_snapshot())::text::bigint;
BEGIN
    IF current_setting('transaction_isolation') NOT IN ('repeatable read', 'serializable') THEN
        RETURN false;
    ELSIF EXISTS (SELECT FROM pg_snapshot_xip(pg_current_snapshot()) AS open
                  WHERE pg_xact_status(open) = 'committed') THEN
        RETURN true;
    END IF;
    WHILE pg_xact_status(later::text::xid8) <> 'committed' LOOP
        later := later + 1;
    END LOOP;
    RETURN true;
EXCEPTION WHEN invalid_parameter_value THEN  -- No transaction has that number yet.
    RETURN false;
END $$;
