-- What seating and checking need of the roads.

-- Each point's position for a driver, and for a rider. That is NULL if no car may stop near enough.
CREATE OR REPLACE FUNCTION sharek._spots(lons float8[], lats float8[])
RETURNS TABLE (edge_id integer, offset_cm integer, stop_edge_id integer, stop_offset_cm integer)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net     sharek.network := sharek._network();
    limit_m float8 := max_snap_m FROM sharek.settings;
    own     sharek._position;
    stop    sharek._position;
BEGIN
    FOR n IN 1..cardinality(lons) LOOP
        own := sharek._snap(net, lons[n], lats[n]);
        stop := CASE WHEN net.no_stopping_edges = 0 THEN own ELSE sharek._snap_stop(net, lons[n], lats[n]) END;
        stop := CASE WHEN stop.gap_m <= greatest(limit_m, own.gap_m) THEN stop END;
        RETURN QUERY SELECT own.edge_id, own.offset_cm, stop.edge_id, stop.offset_cm;
    END LOOP;
END $$;

-- The length and the free time of each leg, which is a row of two edges with their offsets. NULL if there is no way.
CREATE OR REPLACE FUNCTION sharek._measure_legs(legs integer[]) RETURNS TABLE (length_cm integer, free_ms bigint)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net sharek.network := sharek._network();
    leg integer[];
BEGIN
    FOREACH leg SLICE 1 IN ARRAY legs LOOP
        length_cm := sharek._cost(false, leg[1], leg[2], leg[3], leg[4]);
        free_ms := CASE WHEN net.speed_kmh IS NULL THEN sharek._cost(true, leg[1], leg[2], leg[3], leg[4])
                        ELSE round(length_cm * net.fastest_pace) END;
        RETURN NEXT;
    END LOOP;
END $$;
