-- Writing the match log.

-- The live drivers and the trips, as the statistics have them; NULL before there are any. Simulated drivers are left
-- out by the size of their index, which is estimated together with its table.
CREATE OR REPLACE FUNCTION sharek._fleet_size() RETURNS integer
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE WHEN max(reltuples) FILTER (WHERE relkind = 'r') >= 0
                THEN greatest(0, sum(greatest(reltuples, 0) * CASE relkind WHEN 'r' THEN 1 ELSE -1 END))::integer END
    FROM pg_class
    WHERE oid IN ('sharek.driver'::regclass, 'sharek._trip'::regclass, 'sharek.driver_simulation'::regclass);
END $$;

-- A match comes as one JSON value, which costs a client less than thirty parameters do.
CREATE OR REPLACE FUNCTION sharek._log(entry jsonb) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    given sharek.match_log := jsonb_populate_record(NULL::sharek.match_log, entry -> 'match');
BEGIN
    IF given.rider_id IS NOT NULL THEN
        PERFORM pg_advisory_xact_lock_shared(hashtext('sharek.log'), sharek._lane(given.rider_id));
    END IF;
    INSERT INTO sharek.match_log (
        id, requested_at, rider_id, origin, destination, ready_at, arrive_by,
        max_wait, max_price, max_arrival, max_delay, party_size,
        tags, requires, skyline, currency, price_per_km, network_id,
        rider_trip_m, offers, is_truncated, reason, fleet_size,
        phase_1_kept, phase_2_kept, rings,
        snap_time, phase_1_time, phase_2_time, phase_3_time
    ) VALUES (
        given.id, sharek._now(), given.rider_id, given.origin, given.destination, given.ready_at, given.arrive_by,
        given.max_wait, given.max_price, given.max_arrival, given.max_delay, given.party_size,
        given.tags, given.requires, given.skyline, given.currency, given.price_per_km, given.network_id,
        given.rider_trip_m, given.offers, given.is_truncated, given.reason, sharek._fleet_size(),
        given.phase_1_kept, given.phase_2_kept, given.rings,
        given.snap_time, given.phase_1_time, given.phase_2_time, given.phase_3_time);
    IF given.offers > 0 THEN
        INSERT INTO sharek.offer_log (
            match_id, driver_id, run_id, trip_id, run_date, wait, price,
            pickup_m, ride_m, return_m, driver_trip_m, detour_m, depart_at, pickup_at, arrive_at,
            shared_with, via, driver_location, driver_destination, driver_heading)
        SELECT given.id, driver_id, run_id, trip_id, run_date, wait, price,
               pickup_m, ride_m, return_m, driver_trip_m, detour_m, depart_at, pickup_at, arrive_at,
               shared_with, via, driver_location, driver_destination, driver_heading
        FROM jsonb_populate_recordset(NULL::sharek.offer_log, entry -> 'offers')
        WHERE NOT sharek._is_erased(driver_id);
    END IF;
END $$;
