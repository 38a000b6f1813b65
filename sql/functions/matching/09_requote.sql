-- Opening a logged request again, to check one of its offers for a booking.

-- Why an offer's run can take no booking of it, whatever the ride; NULL if it may.
CREATE OR REPLACE FUNCTION sharek._why_gone(run sharek._run, offer sharek.offer_log, asked sharek.match_log)
RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE
        WHEN run.id IS NULL AND offer.trip_id IS NULL AND (sharek._run_of_driver(offer.driver_id)).id IS NOT NULL
            THEN 'trip_changed'
        WHEN run.id IS NULL THEN 'driver_gone'
        WHEN NOT point(run.goal_lon, run.goal_lat) ~= offer.driver_destination::point THEN 'trip_changed'
        WHEN NOT sharek._is_open(run.parties, run.is_closed, asked.max_delay IS NOT NULL) THEN 'driver_taken'
        WHEN NOT sharek._meets(run.tags, run.requires, asked.tags, asked.requires) THEN 'tags'
        WHEN run.is_live THEN (
            SELECT 'driver_gone' FROM sharek.driver, sharek.settings
            WHERE driver.id = run.driver_id AND NOT sharek._is_on_duty(seen_at, sharek._now() - silent_after))
        WHEN run.earliest_ms > run.latest_ms THEN 'driver_gone'
        WHEN EXISTS (SELECT FROM sharek._dated_run AS dated WHERE id = run.id AND sharek._has_left(dated))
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
    now      timestamptz := date_trunc('milliseconds', sharek._now());
    request  sharek._request;
BEGIN
    gone := sharek._why_gone(run, offer, asked);
    IF gone IS NOT NULL THEN
        RETURN;
    END IF;
    settings.price_per_km := asked.price_per_km;
    settings.currency_digits := scale(offer.price);
    -- What has passed since the match is no bad input.
    again.ready_at := CASE WHEN asked.ready_at < now THEN now ELSE asked.ready_at END;
    again.arrive_by := CASE WHEN asked.arrive_by < now THEN now ELSE asked.arrive_by END;
    BEGIN
        request := sharek._open(again, net, settings);
    EXCEPTION WHEN SQLSTATE 'SK002' THEN  -- A new network has no road there.
    END;
    IF request.trip_cm IS NULL THEN
        gone := 'no_route';
    ELSIF abs(request.trip_cm - 100 * asked.rider_trip_m) > 100 THEN
        gone := 'network_replaced';
    ELSE
        is_new_network := net.id IS DISTINCT FROM asked.network_id;
        opened := sharek._opened(request, settings);
        ring := sharek._packed(request, ARRAY[run]);
    END IF;
END $$;
