-- An offer's run as it stands now, with the request opened anew. `gone` says why there is nothing to insert into.
CREATE OR REPLACE FUNCTION sharek._requote(of_match uuid, of_driver text) RETURNS json
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net      sharek.network := sharek._network();
    settings sharek.settings := s FROM sharek.settings AS s;
    asked    sharek.match_log := m FROM sharek.match_log AS m WHERE id = of_match;
    offer    sharek.offer_log := o FROM sharek.offer_log AS o WHERE match_id = of_match AND driver_id = of_driver;
    run      sharek._run := sharek._find_run(of_driver, offer.run_id, offer.trip_id, offer.run_date);
    request  sharek._request;
    gone     text;
BEGIN
    gone := CASE
        WHEN run.id IS NULL THEN CASE WHEN offer.trip_id IS NULL AND (sharek._run_of_driver(of_driver)).id IS NOT NULL THEN 'trip_changed' ELSE 'driver_gone' END
        WHEN NOT point(run.goal_lon, run.goal_lat) ~= offer.driver_destination::point THEN 'trip_changed'
        WHEN NOT sharek._is_open(run.parties, run.is_closed, asked.max_delay IS NOT NULL) THEN 'driver_taken'
        WHEN run.is_live THEN (SELECT 'driver_gone' FROM sharek.driver WHERE id = of_driver AND NOT sharek._is_on_duty(seen_at, sharek._now() - settings.silent_after))
        WHEN run.earliest_ms > run.latest_ms OR EXISTS (SELECT FROM sharek._dated_run WHERE id = run.id AND state = 'left') THEN 'driver_gone'
        WHEN NOT point(run.lon, run.lat) ~= offer.driver_location::point THEN 'trip_changed' END;
    IF gone IS NULL THEN
        settings.price_per_km := asked.price_per_km;
        settings.currency_digits := scale(offer.price);
        BEGIN
            request := sharek._open(net, settings, asked.origin::point, asked.destination::point, greatest(asked.ready_at, date_trunc('milliseconds', sharek._now())),
                                    0, asked.max_price, NULL, asked.party_size, '{}', asked.max_delay IS NOT NULL);
        EXCEPTION WHEN SQLSTATE 'SK002' THEN  -- A new network has no road there.
        END;
        gone := CASE WHEN request.trip_cm IS NULL THEN 'no_route'
                     WHEN abs(request.trip_cm - 100 * asked.rider_trip_m) > 100 THEN 'network_replaced' END;
    END IF;
    IF gone IS NOT NULL THEN
        RETURN json_build_object('gone', gone);
    END IF;
    RETURN json_build_object('gone', NULL, 'opened', sharek._opened(request, net, settings),
        'is_new_network', coalesce(net.id <> asked.network_id, net.imported_at > asked.requested_at),
        'intricate', sharek._plans(request, ARRAY[ROW(run, 0, 0)::sharek._candidate], is_measured => true));
END $$;
