-- The paper's Phases I and II, for live runs: all who may come within `wait_ms` and detour by `detour_cm` at most.
CREATE OR REPLACE FUNCTION sharek._live_runs(request sharek._request, wait_ms integer, detour_cm bigint)
RETURNS sharek._run[] LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
#variable_conflict use_variable
DECLARE
    pickup          point := (request.origin).xy;
    drop_off        point := (request.goal).xy;
    centre          geometry := pickup::geometry;
    reach_m         float8 := sharek._live_radius_m(request, sharek._last_ms(request, wait_ms));
    around_pickup   box := sharek._within_detour(request, pickup, detour_cm);
    around_drop_off box := sharek._within_detour(request, drop_off, detour_cm);
    early_cm        float8 := sharek._early_cm(request, sharek._first_ms(request, wait_ms) - request.now_ms);
    allowed_cm      float8 := detour_cm + 2 * request.slack_cm + 2;  -- A straight line may be too long by the slack.
BEGIN
    RETURN ARRAY(
        SELECT sharek._live_run(driver, request.now_ms)
        FROM sharek.driver
        -- Phase I. The corridors let the index pass over most of those whom Phase II would drop.
        WHERE ST_DWithin(anchor, centre, reach_m + sharek._tether_m())
          AND corridor && around_pickup AND corridor && around_drop_off
          AND xy <-> pickup <= reach_m
          -- Phase II. It drops the most, and the planner would begin with the rest.
          AND CASE WHEN allowed_cm >= sharek._detour_cm(
                  greatest((xy <-> pickup) * request.cm_per_m, CASE WHEN parties = 0 THEN early_cm END),
                  CASE WHEN parties = 0 THEN request.trip_cm ELSE request.least_ride_cm END,
                  (goal_xy <-> drop_off) * request.cm_per_m,
                  trip_cm)
              THEN simulation IS NOT DISTINCT FROM request.simulation
                   AND sharek._is_on_duty(seen_at, request.silent_before)
                   AND sharek._is_open(parties, is_closed, request.shares)
                   AND sharek._suits(id, seats, request.excluded, request.party_size)
                   AND sharek._meets(tags, requires, request.tags, request.requires) END);
END $$;
