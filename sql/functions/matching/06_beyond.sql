-- Runs that no ring holds: for the reason that there is no offer, for an explanation, and for a booking.

-- The planned runs that wait to start and are under way within `slack_ms` of the rider's time, wherever they go.
CREATE OR REPLACE FUNCTION sharek._planned_around(request sharek._request, last_ms bigint, slack_ms bigint)
RETURNS SETOF sharek._run LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT run.*
    FROM sharek._trips_near((request).ready_ms, last_ms, slack_ms, box '(-1e11,-1e11),(1e11,1e11)',
                            box '(-1e11,-1e11),(1e11,1e11)') AS near
    CROSS JOIN sharek._waiting_run(trip, near.day, (request).now_ms, (request).ready_ms, last_ms) AS run
    WHERE (SELECT sharek._has_trips())
$$;

-- Up to `size` runs that are open to the rider, wherever they go and whatever their seats: the nearest live ones, and
-- then planned ones. If `in_time`, only those that may come within `wait_ms`. Runs that are over an hour from the
-- rider's time do not count.
CREATE OR REPLACE FUNCTION sharek._runs_around(request sharek._request, wait_ms integer, in_time boolean, size integer)
RETURNS sharek._ring LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    hour_ms CONSTANT integer := 3600000;
    pickup  point := (request.origin).xy;
    centre  geometry := pickup::geometry;
    last_ms bigint := request.ready_ms + wait_ms;
    reach_m float8 := CASE WHEN in_time THEN sharek._radius_m(request, last_ms - request.now_ms) ELSE 1e11 END;
    runs    sharek._run[];
BEGIN
    PERFORM sharek._check_network(request.network_id);
    runs := ARRAY(
        SELECT sharek._live_run(driver, request.now_ms)
        FROM sharek.driver
        WHERE request.ready_ms - request.now_ms <= hour_ms
          AND anchor && ST_Expand(centre, reach_m + sharek._tether_m())
          AND simulation IS NOT DISTINCT FROM request.simulation
          AND sharek._is_on_duty(seen_at, request.silent_before)
          AND sharek._is_open(parties, is_closed, request.shares)
        ORDER BY anchor <-> centre
        LIMIT size);
    IF cardinality(runs) < size THEN
        runs := runs || ARRAY(
            SELECT run
            FROM sharek._planned_around(request, last_ms + CASE WHEN in_time THEN 0 ELSE hour_ms END, hour_ms) AS run
            WHERE sharek._is_open(run.parties, run.is_closed, request.shares)
              AND (NOT in_time OR run.xy <-> pickup <= sharek._radius_m(request, last_ms - run.earliest_ms))
            LIMIT size - cardinality(runs));
    END IF;
    RETURN sharek._packed(request, runs);
END $$;

-- For an explanation: every run, with what rules it out if it does not get to Phase III.
CREATE OR REPLACE FUNCTION sharek._survey(request sharek._request) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    last_ms bigint := request.ready_ms + request.wait_ms;
BEGIN
    RETURN json_build_object('radius_m', sharek._radius_m(request, last_ms - request.now_ms), 'runs', ARRAY(
        SELECT json_build_array((run).id, (run).driver_id, (run).lon, (run).lat, CASE
            WHEN NOT is_on_duty OR NOT sharek._is_open((run).parties, (run).is_closed, request.shares)
              OR NOT sharek._suits((run).driver_id, (run).seats, request.excluded, request.party_size)
                THEN 'unavailable'
            WHEN (run).xy <-> (request.origin).xy > sharek._radius_m(request, last_ms - (run).earliest_ms)
              OR (run).parties = 0 AND request.ready_ms > sharek._ended_ms(
                     (run).latest_ms, (run).plan_cm, greatest(0, request.detour_cm), request.slowest_pace)
                THEN 'phase_1'
            ELSE 'phase_2' END)
        FROM (
            SELECT sharek._live_run(driver, request.now_ms), sharek._is_on_duty(seen_at, request.silent_before)
            FROM sharek.driver
            WHERE simulation IS NOT DISTINCT FROM request.simulation
            UNION ALL
            SELECT run, true FROM sharek._planned_around(request, last_ms, sharek._look_back_ms()) AS run
            OFFSET 0
        ) AS fleet (run, is_on_duty)));
END $$;

-- Why an offer's run can take no booking of it, whatever the ride; NULL if it may.
CREATE OR REPLACE FUNCTION sharek._why_gone(run sharek._run, offer sharek.offer_log, shares boolean) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE
        WHEN run.id IS NULL AND offer.trip_id IS NULL AND (sharek._run_of_driver(offer.driver_id)).id IS NOT NULL
            THEN 'trip_changed'
        WHEN run.id IS NULL THEN 'driver_gone'
        WHEN NOT point(run.goal_lon, run.goal_lat) ~= offer.driver_destination::point THEN 'trip_changed'
        WHEN NOT sharek._is_open(run.parties, run.is_closed, shares) THEN 'driver_taken'
        WHEN run.is_live THEN (
            SELECT 'driver_gone' FROM sharek.driver, sharek.settings
            WHERE driver.id = run.driver_id AND NOT sharek._is_on_duty(seen_at, sharek._now() - silent_after))
        WHEN run.earliest_ms > run.latest_ms OR EXISTS (SELECT FROM sharek._dated_run WHERE id = run.id AND state = 'left')
            THEN 'driver_gone'
        WHEN NOT point(run.lon, run.lat) ~= offer.driver_location::point THEN 'trip_changed'
    END;
END $$;

-- For a booking: the request opened anew at the tariff of its match, and a ring of the offer's run as it stands now.
CREATE OR REPLACE FUNCTION sharek._requote(
    of_match uuid, of_driver text, terms json,
    OUT gone text, OUT is_new_network boolean, OUT opened json, OUT ring sharek._ring
) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    asked    sharek.match_log := m FROM sharek.match_log AS m WHERE id = of_match;
    offer    sharek.offer_log := o FROM sharek.offer_log AS o WHERE match_id = of_match AND driver_id = of_driver;
    run      sharek._run := sharek._find_run(of_driver, offer.run_id, offer.trip_id, offer.run_date);
    again    sharek._terms := json_populate_record(NULL::sharek._terms, terms);
    request  sharek._request;
BEGIN
    gone := sharek._why_gone(run, offer, again.shares);
    IF gone IS NOT NULL THEN
        RETURN;
    END IF;
    settings.price_per_km := asked.price_per_km;
    settings.currency_digits := scale(offer.price);
    again.ready_at := greatest(asked.ready_at, date_trunc('milliseconds', sharek._now()));
    BEGIN
        request := sharek._open(again, settings);
    EXCEPTION WHEN SQLSTATE 'SK002' THEN  -- A new network has no road there.
    END;
    IF request.trip_cm IS NULL THEN
        gone := 'no_route';
    ELSIF abs(request.trip_cm - 100 * asked.rider_trip_m) > 100 THEN
        gone := 'network_replaced';
    ELSE
        is_new_network := coalesce(net.id <> asked.network_id, net.imported_at > asked.requested_at);
        opened := sharek._opened(request, settings);
        ring := sharek._packed(request, ARRAY[run]);
    END IF;
END $$;
