-- A request's start, and the paper's Phases I and II.

-- All that the phases need to know of a request.
CREATE TYPE sharek._request AS (
    origin_edge   integer,
    origin_offset integer,
    origin_xy     point,
    origin_marks  integer[],  -- in the unit that waits are measured by: see is_timed
    goal_edge     integer,
    goal_offset   integer,
    goal_xy       point,
    goal_marks    integer[],
    trip_cm       integer,    -- RiderTrip; NULL if no road leads there
    wait_ms       integer,    -- the longest wait, with the latest arrival counted in
    budget_cm     bigint,     -- the greatest length within the highest price
    party_size    integer,
    excluded      text[],
    simulation    uuid,
    silent_after  interval,
    cm_per_m      float8,
    slack_cm      float8,
    pace          float8,     -- the fewest milliseconds that a centimetre takes
    is_timed      boolean     -- whether each road has its own speed; if not, a wait is pickup * pace
);

-- The drivers who passed Phase II, as parallel arrays, and what it took to find them.
CREATE TYPE sharek._candidates AS (
    places         tid[],
    edges          integer[],
    offsets        integer[],
    goal_edges     integer[],
    goal_offsets   integer[],
    return_bounds  integer[],
    pickup_budgets integer[],  -- what the bound on the return leaves of the allowance
    allowances     integer[],  -- for pickup and return together
    widest_return  integer,
    frontier_ms    integer,  -- every driver who is left for a later ring waits longer
    scanned        integer,
    phase_1_s      float8,
    phase_2_s      float8
);

-- No driver with a longer pickup arrives within this time. Rounding takes at most 2 ms off a wait.
CREATE FUNCTION sharek._reach_cm(wait_ms integer, pace float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(floor((wait_ms + 2) / pace), sharek._unlimited())::integer;

-- The radius around the rider that holds the position of every driver who arrives within this time.
CREATE FUNCTION sharek._radius_m(wait_ms integer, pace float8, cm_per_m float8, slack_cm float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((wait_ms + 3) / pace + 1 + slack_cm) / cm_per_m;

-- Phase II's rule, the paper's equation 2: whether a driver may be within the highest price, given lower bounds on
-- its pickup and its return. `spare_cm` is that price, as a length, less twice the rider's trip.
CREATE FUNCTION sharek._may_cost_within(pickup_cm float8, return_cm float8, trip_cm integer, spare_cm float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pickup_cm + return_cm - trip_cm <= spare_cm;

-- Snap both ends, measure the rider's trip, and turn the limits into whole numbers.
CREATE FUNCTION sharek._open(
    net sharek.network, settings sharek.settings, origin point, destination point, wait_ms integer,
    max_price numeric, max_arrival_ms integer, party_size integer, excluded text[], simulation uuid
) RETURNS sharek._request LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    a sharek._position := sharek._snap(net, origin[0], origin[1], NULL, net.speed_kmh IS NULL);
    b sharek._position := sharek._snap(net, destination[0], destination[1]);
BEGIN
    IF greatest(a.gap_m, b.gap_m) > settings.max_snap_m THEN
        RAISE '%', CASE WHEN a.gap_m > settings.max_snap_m
            THEN sharek._off_road('origin', net, origin[0], origin[1], a.gap_m, settings.max_snap_m)
            ELSE sharek._off_road('destination', net, destination[0], destination[1], b.gap_m, settings.max_snap_m) END
            USING ERRCODE = 'SK002';
    END IF;
    IF max_arrival_ms IS NOT NULL THEN
        wait_ms := greatest(-1, least(wait_ms, max_arrival_ms
            - sharek._time_ms(net.speed_kmh IS NULL, net.fastest_pace, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm)));
    END IF;
    RETURN ROW(a.edge_id, a.offset_cm, a.xy, a.marks, b.edge_id, b.offset_cm, b.xy, b.marks,
        sharek._cost(false, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm), wait_ms,
        sharek._budget_cm(max_price, settings.price_per_km, settings.currency_digits), party_size, excluded, simulation,
        settings.silent_after, net.cm_per_m, net.slack_cm, net.fastest_pace, net.speed_kmh IS NULL);
END $$;

-- Phases I and II for one ring: the `size` drivers with the least bounds on their wait, above `after_ms` and up
-- to `until_ms`, who may still be within `budget_cm`. A ring that would cover half the longest wait covers it all.
CREATE FUNCTION sharek._prune(
    r sharek._request, after_ms integer, until_ms integer, size integer, budget_cm bigint, heeds_detours boolean DEFAULT true
) RETURNS sharek._candidates LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    started  timestamptz := clock_timestamp();
    centre   geometry := r.origin_xy::geometry;
    limit_ms integer := CASE WHEN until_ms < r.wait_ms / 2 THEN until_ms ELSE r.wait_ms END;
    radius_m float8 := sharek._radius_m(limit_ms, r.pace, r.cm_per_m, r.slack_cm) + sharek._tether_m();
    spare_cm bigint := budget_cm - 2::bigint * r.trip_cm;
    detour_m float8 := greatest(0, spare_cm + r.trip_cm + 3 * r.slack_cm) / r.cm_per_m;  -- the most that the budget pays for
    at_start integer[] := r.origin_marks;
    at_end   integer[] := r.goal_marks;
    scanned  integer;
    near     tid[];
    scan_s   float8;
    found    sharek._candidates;
BEGIN
    -- Phase I is the ST_DWithin, and the FILTER is Phase II with straight lines, as in the paper. The corridors let the
    -- index pass over most of those whom Phase II would drop.
    SELECT count(*), array_agg(ctid) FILTER (WHERE sharek._may_cost_within(
        (xy <-> r.origin_xy) * r.cm_per_m, (goal_xy <-> r.goal_xy) * r.cm_per_m, trip_cm, spare_cm + 2 * r.slack_cm))
    INTO scanned, near
    FROM sharek.driver
    WHERE ST_DWithin(anchor, centre, radius_m)
      AND corridor && sharek._around(r.origin_xy, detour_m, detour_m) AND corridor && sharek._around(r.goal_xy, detour_m, detour_m);
    scan_s := date_part('epoch', clock_timestamp() - started);

    -- Those who are left face the landmarks' bounds and the other limits. OFFSET 0 keeps each bound worked out once.
    SELECT array_agg(place), array_agg(edge_id), array_agg(offset_cm), array_agg(goal_edge_id), array_agg(goal_offset_cm),
           array_agg(return_cm),
           array_agg(least(spare_cm + trip_cm - return_cm, sharek._reach_cm(r.wait_ms, r.pace))::integer),
           array_agg(least(spare_cm + trip_cm, 2 * sharek._unlimited())::integer),
           least(spare_cm + max(trip_cm - pickup_cm), sharek._unlimited()),
           CASE WHEN count(*) >= size THEN max(wait_ms) ELSE limit_ms END,
           scanned, scan_s, date_part('epoch', clock_timestamp() - started) - scan_s
    INTO found
    FROM (
        SELECT * FROM (
            SELECT *, sharek._landmark_bound(marks, at_start) AS marked
            FROM (
                SELECT ctid AS place, id, edge_id, offset_cm, goal_edge_id, goal_offset_cm, trip_cm, max_detour_cm, marks,
                       sharek._straight_bound(xy, r.origin_xy, r.cm_per_m, r.slack_cm) AS straight_cm,
                       greatest(sharek._straight_bound(goal_xy, r.goal_xy, r.cm_per_m, r.slack_cm),
                                sharek._landmark_bound(at_end, goal_marks)) AS return_cm
                FROM sharek.driver
                WHERE ctid = ANY (near) AND simulation IS NOT DISTINCT FROM r.simulation AND seats >= r.party_size
                  AND id <> ALL (r.excluded) AND (seen_at IS NULL OR seen_at >= statement_timestamp() - r.silent_after)
                OFFSET 0
            ) AS usable
            WHERE sharek._may_cost_within(straight_cm, return_cm, trip_cm, spare_cm)
            OFFSET 0
        ) AS d, LATERAL (
            SELECT CASE WHEN r.is_timed THEN straight_cm ELSE greatest(straight_cm, marked) END AS pickup_cm,
                   greatest(0, straight_cm * r.pace - 2, marked * CASE WHEN r.is_timed THEN 1 ELSE r.pace END - 2)::bigint AS wait_ms
        ) AS bound
        WHERE sharek._may_cost_within(pickup_cm, return_cm, trip_cm,
                                      least(spare_cm, CASE WHEN heeds_detours THEN max_detour_cm - r.trip_cm END))
          AND wait_ms > after_ms AND wait_ms <= limit_ms
          -- One index probe a driver, where NOT EXISTS might hash every live booking.
          AND (SELECT b.id FROM sharek._live_booking AS b WHERE b.driver_id = d.id) IS NULL
        ORDER BY wait_ms FETCH FIRST (size) ROWS WITH TIES
    ) AS candidate;
    RETURN found;
END $$;
