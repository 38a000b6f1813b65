-- Replacing the network.

-- Stops writes to the fleet, and no match, from here to the commit. Writes queue behind a lock that is waited for,
-- so the wait is short, and the caller tries again.
CREATE OR REPLACE FUNCTION sharek._try_to_lock_fleet() RETURNS boolean
LANGUAGE plpgsql SET lock_timeout = '250ms' AS $$
BEGIN
    LOCK TABLE sharek.driver IN EXCLUSIVE MODE;
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END $$;
