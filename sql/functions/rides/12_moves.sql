-- Apply reports, at most one a driver. Returns those that were refused, ignored, or from a driver who has arrived and
-- is free to go. One statement reads all the drivers and one writes them, since starting a statement costs as much as
-- running it.
CREATE OR REPLACE FUNCTION sharek._move_drivers(reports json, max_lead interval)
RETURNS TABLE (index integer, outcome text, message text)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network_to_write();
    settings sharek.settings := s FROM sharek.settings AS s;
    now      timestamptz := sharek._now();
    world    uuid := sharek._simulation();
    given    record;
    placed   record;
    car      sharek.driver;
    moved    sharek.driver[];
BEGIN
    FOR given IN
        SELECT report.*, stored.driver
        FROM json_to_recordset(reports)
            AS report (index integer, id text, lon float8, lat float8, at timestamptz, heading float8)
        LEFT JOIN LATERAL (
            SELECT driver FROM sharek.driver
            WHERE id = report.id AND simulation IS NOT DISTINCT FROM world FOR NO KEY UPDATE
        ) AS stored ON true
    LOOP
        car := given.driver;
        IF car.id IS NULL THEN
            car := sharek._resume(given.id);
        END IF;
        IF car.id IS NULL THEN
            RETURN QUERY SELECT given.index, 'not_found', NULL::text;
        ELSIF given.at > now + max_lead THEN
            RETURN QUERY SELECT given.index, 'invalid_input',
                format('the report''s time, %s, is in the future. Check the device''s clock.', given.at);
        ELSIF given.at < car.reported_at THEN
            RETURN QUERY SELECT given.index, 'ignored', NULL::text;
        ELSE
            car.location := sharek._geometry(given.lon, given.lat);
            car.heading := given.heading;
            car.reported_at := coalesce(given.at, greatest(car.reported_at, now));
            placed := sharek._place(car, net, settings, 'location');
            IF placed.outcome IS NOT NULL THEN
                RETURN QUERY SELECT given.index, placed.outcome, placed.message;
                CONTINUE;
            END IF;
            car := placed.car;
            car.has_arrived := sharek._ground_m(net.radius_m, car.xy, car.goal_xy) <= settings.arrival_m;
            moved := array_append(moved, car);
            IF car.has_arrived AND (car.parties = 0 OR sharek._may_wait_again(car, false)) THEN
                RETURN QUERY SELECT given.index, 'arrived', NULL::text;
            END IF;
        END IF;
    END LOOP;
    UPDATE sharek.driver SET
        location = fresh.location, heading = fresh.heading, reported_at = fresh.reported_at,
        seen_at = greatest(driver.seen_at, least(fresh.reported_at, now)), has_arrived = fresh.has_arrived,
        xy = fresh.xy, edge_id = fresh.edge_id, offset_cm = fresh.offset_cm, marks = fresh.marks[:],
        trip_cm = fresh.trip_cm, by_source_cm = fresh.by_source_cm, by_target_cm = fresh.by_target_cm,
        anchor = fresh.anchor::point::geometry, corridor = fresh.corridor
    FROM unnest(moved) AS fresh WHERE driver.id = fresh.id;
END $$;
