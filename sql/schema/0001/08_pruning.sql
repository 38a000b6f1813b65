-- A request's start, and the paper's Phases I and II.

-- All that the phases need to know of a request.
CREATE TYPE sharek._request AS (
    origin       sharek._position,
    destination  sharek._position,
    marks        integer[],  -- the destination's
    trip_cm      integer,    -- RiderTrip; NULL if no road leads there
    wait_ms      integer,    -- the longest wait, with the latest arrival counted in
    reach_cm     integer,    -- no driver with a longer pickup is in time
    budget_cm    bigint,     -- the greatest length within the highest price
    party_size   integer,
    excluded     text[],
    simulation   uuid,
    silent_after interval,
    cm_per_m     float8,
    slack_cm     float8,
    pace         float8      -- milliseconds a centimetre; NULL where each road has its own speed
);

CREATE TYPE sharek._candidate AS (
    id              text,
    pickup_bound_cm integer,
    return_bound_cm integer,
    trip_cm         integer,
    max_detour_cm   integer,
    edge_id         integer,
    offset_cm       integer,
    goal_edge_id    integer,
    goal_offset_cm  integer,
    location        point,
    destination     point,
    heading         float8
);

CREATE FUNCTION sharek._reach_cm(net sharek.network, wait_ms bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(floor((wait_ms + 2) / net.fastest_pace), sharek._unlimited())::integer;

-- Snap both ends, measure the rider's trip, and turn the limits into lengths.
CREATE FUNCTION sharek._open(
    net sharek.network, settings sharek.settings, origin point, destination point, max_wait_ms integer,
    max_price numeric, max_arrival_ms integer, party_size integer, excluded text[], simulation uuid
) RETURNS sharek._request LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    a       sharek._position := sharek._snap(net, origin[0], origin[1], NULL);
    b       sharek._position := sharek._snap(net, destination[0], destination[1], NULL);
    pace    float8 := CASE WHEN net.speed_kmh IS NOT NULL THEN net.fastest_pace END;
    wait_ms integer := max_wait_ms;
BEGIN
    IF a.gap_m > settings.max_snap_m THEN
        RAISE '%', sharek._off_road('origin', net, origin[0], origin[1], a.gap_m, settings.max_snap_m) USING ERRCODE = 'SK002';
    ELSIF b.gap_m > settings.max_snap_m THEN
        RAISE '%', sharek._off_road('destination', net, destination[0], destination[1], b.gap_m, settings.max_snap_m)
            USING ERRCODE = 'SK002';
    END IF;
    IF max_arrival_ms IS NOT NULL THEN
        wait_ms := greatest(-1, least(wait_ms, max_arrival_ms - sharek._time_ms(pace, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm)));
    END IF;
    RETURN ROW(a, b, sharek._marks(b), sharek._cost(false, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm), wait_ms,
        sharek._reach_cm(net, wait_ms), sharek._budget_cm(max_price, settings.price_per_km, settings.currency_digits),
        party_size, excluded, simulation, settings.silent_after, net.cm_per_m, net.slack_cm, pace);
END $$;

-- The radius around the rider that holds the anchor of every driver within a road length.
CREATE FUNCTION sharek._radius_m(r sharek._request, length_cm integer) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (length_cm + 1 + r.slack_cm) / r.cm_per_m + sharek._tether_m();

-- The drivers who are on duty, each with lower bounds on the pickup and the return.
-- The scalar subquery stays one index probe a driver; NOT EXISTS may become a hash of every live booking.
CREATE FUNCTION sharek._on_duty(r sharek._request)
RETURNS TABLE (place tid, anchor geometry, pickup_bound_cm integer, least_length_cm bigint, has_seats boolean,
               is_excluded boolean, max_detour_cm integer, candidate sharek._candidate)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT d.ctid, d.anchor, bound.pickup_cm, bound.pickup_cm + 2::bigint * r.trip_cm + bound.return_cm - d.trip_cm,
           d.seats >= r.party_size, d.id = ANY (r.excluded), d.max_detour_cm,
           ROW(d.id, bound.pickup_cm, bound.return_cm, d.trip_cm, d.max_detour_cm, d.edge_id, d.offset_cm, d.goal_edge_id,
               d.goal_offset_cm, d.location::point, d.destination::point, d.heading)::sharek._candidate
    FROM sharek.driver AS d
    CROSS JOIN LATERAL (
        SELECT sharek._straight_bound(d.xy, (r.origin).xy, r.cm_per_m, r.slack_cm) AS pickup_cm,
               greatest(sharek._straight_bound(d.goal_xy, (r.destination).xy, r.cm_per_m, r.slack_cm),
                        sharek._landmark_bound(r.marks, d.goal_marks)) AS return_cm
    ) AS bound
    WHERE d.simulation IS NOT DISTINCT FROM r.simulation
      AND (d.seen_at IS NULL OR d.seen_at >= statement_timestamp() - r.silent_after)
      AND (SELECT b.id FROM sharek._live_booking AS b WHERE b.driver_id = d.id) IS NULL;
END;

-- Phases I and II for one ring: the `size` nearest drivers, by straight line, with a pickup bound above
-- `after_cm` and up to `until_cm`, who may still be within `budget_cm`.
-- Every driver who is left for a later ring has a pickup above `frontier_cm`.
CREATE FUNCTION sharek._prune(
    r sharek._request, after_cm integer, until_cm integer, size integer, budget_cm bigint,
    OUT candidates sharek._candidate[], OUT frontier_cm integer, OUT scanned integer,
    OUT phase_1_s float8, OUT phase_2_s float8
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    started     timestamptz := clock_timestamp();
    origin      point := (r.origin).xy;
    destination point := (r.destination).xy;
    centre      geometry := origin::geometry;
    radius_m    float8 := sharek._radius_m(r, least(until_cm, r.reach_cm));
    cm_per_m    float8 := r.cm_per_m;
    spare_cm    float8 := budget_cm - 2::bigint * r.trip_cm + 2 * r.slack_cm + 1;
    places      tid[];
BEGIN
    frontier_cm := least(until_cm, r.reach_cm);

    -- Phase I is the WHERE. The FILTER is Phase II's Euclidean price bound (the paper's equation 2).
    SELECT count(*), array_agg(ctid) FILTER (WHERE ((xy <-> origin) + (goal_xy <-> destination)) * cm_per_m - trip_cm <= spare_cm)
    INTO scanned, places
    FROM sharek.driver
    WHERE ST_DWithin(anchor, centre, radius_m);
    phase_1_s := date_part('epoch', clock_timestamp() - started);

    -- The few who are left face the landmarks' bound, and the other limits.
    IF places IS NOT NULL THEN
        candidates := ARRAY(
            SELECT candidate FROM sharek._on_duty(r)
            WHERE place = ANY (places) AND pickup_bound_cm > after_cm AND pickup_bound_cm <= frontier_cm
              AND has_seats AND NOT is_excluded AND least_length_cm <= least(budget_cm, r.trip_cm::bigint + max_detour_cm)
            ORDER BY pickup_bound_cm FETCH FIRST (size) ROWS WITH TIES);
        IF cardinality(candidates) >= size THEN
            frontier_cm := candidates[size].pickup_bound_cm;
        END IF;
    END IF;
    phase_2_s := date_part('epoch', clock_timestamp() - started) - phase_1_s;
END $$;
