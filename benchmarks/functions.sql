-- SHAREK's own phases, put together for the paper's variants.
CREATE SCHEMA bench;

-- A ring of all who pass the paper's first `phases` phases, as the paper states them, each with its road distances.
CREATE FUNCTION bench.after_phases(request sharek._request, phases integer) RETURNS json
LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    centre   geometry := request.origin_xy::geometry;
    radius_m float8 := CASE WHEN phases = 0 THEN 1e8 ELSE sharek._radius_m(request, request.wait_ms) END;
    passed   sharek._passed;
BEGIN
    SELECT array_agg(ROW(sharek._live_run(d, request.now_ms), 0, 0)::sharek._candidate) INTO passed.direct
    FROM sharek.driver AS d
    WHERE ST_DWithin(anchor, centre, radius_m + sharek._tether_m()) AND xy <-> request.origin_xy <= radius_m
      AND (phases < 2 OR request.budget_cm - request.trip_cm + 2 * request.slack_cm >= sharek._detour_cm(
          (xy <-> request.origin_xy) * request.cm_per_m, request.trip_cm, (goal_xy <-> request.goal_xy) * request.cm_per_m, trip_cm));
    request.wait_ms := sharek._unlimited() / 2;
    PERFORM set_config('enable_seqscan', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true);
    RETURN sharek._ring(request, passed, sharek._unlimited());
END $$;
