-- Road distances from the labels. A cost is a length in centimetres or a time in milliseconds.

-- Above every real cost, and below that of a hub which a position cannot use.
CREATE OR REPLACE FUNCTION sharek._unlimited() RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 1073741823;

-- The `kind` of a row of sharek._label: of lengths or of times, and for a car that leaves the edge or arrives on it.
CREATE OR REPLACE FUNCTION sharek._kind(is_timed boolean, is_leaving boolean) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN is_timed THEN 3 ELSE 1 END + CASE WHEN is_leaving THEN 0 ELSE 1 END;

-- A position's cost for a hub, by the better end of its edge.
CREATE OR REPLACE FUNCTION sharek._hub_cost(near integer, skew integer, to_source integer, to_target integer)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN near + CASE WHEN skew > 0 THEN least(to_source + skew, to_target) ELSE least(to_source, to_target - skew) END;

-- An edge's label, and the costs between a position on it and its two ends.
CREATE OR REPLACE FUNCTION sharek._label_at(of_kind integer, on_edge integer, offset_cm bigint)
RETURNS TABLE (hubs integer[], near integer[], skew integer[], to_source integer, to_target integer)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT hubs, near, skew,
           CASE WHEN offset_cm = 0 THEN 0 ELSE (source_side * offset_cm / length_cm)::integer END,
           CASE WHEN offset_cm = length_cm THEN 0 ELSE target_side - (target_side * offset_cm / length_cm)::integer END
    FROM sharek._label
    WHERE kind = of_kind AND edge_id = on_edge
    OFFSET 0;  -- so that these are worked out once, not once a hub
END;

-- A position's hubs, with their costs and the label's own parts of those.
CREATE OR REPLACE FUNCTION sharek._hubs(of_kind integer, on_edge integer, offset_cm bigint)
RETURNS TABLE (hub integer, cost integer, near integer, skew integer) LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT hub, sharek._hub_cost(near, skew, to_source, to_target), near, skew
    FROM (SELECT unnest(hubs), unnest(near), unnest(skew), to_source, to_target
          FROM sharek._label_at(of_kind, on_edge, offset_cm)) AS entry (hub, near, skew);
END;

-- The cost between two offsets without leaving their edge; NULL against a one-way street.
-- A label that leaves its edge goes forward to the target, and backward to the source.
CREATE OR REPLACE FUNCTION sharek._cost_along(timed boolean, on_edge integer, from_cm integer, to_cm integer)
RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._along(length_cm, target_side, source_side, from_cm, to_cm)
    FROM sharek._label WHERE kind = sharek._kind(timed, is_leaving => true) AND edge_id = on_edge;
END $$;

-- The shortest length, or the fastest time, from position a to position b; NULL if no road leads there.
CREATE OR REPLACE FUNCTION sharek._cost(
    timed boolean, a_edge integer, a_offset_cm integer, b_edge integer, b_offset_cm integer
) RETURNS integer LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
DECLARE
    best bigint;
BEGIN
    SELECT min(up.cost::bigint + down.cost) INTO best
    FROM sharek._hubs(sharek._kind(timed, true), a_edge, a_offset_cm) AS up
    JOIN sharek._hubs(sharek._kind(timed, false), b_edge, b_offset_cm) AS down USING (hub);
    IF a_edge = b_edge THEN
        best := least(best, sharek._cost_along(timed, a_edge, a_offset_cm, b_offset_cm));
    END IF;
    RETURN CASE WHEN best <= sharek._unlimited() THEN best END;
END $$;

-- The shortest lengths to position b from an edge's source and from its target, for a car that leaves the edge there.
-- They hold wherever the car is on it, unless b is on it too. Above sharek._unlimited, no road leads there.
CREATE OR REPLACE FUNCTION sharek._onward_cm(on_edge integer, b_edge integer, b_offset_cm integer) RETURNS bigint[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SET enable_nestloop = off SET enable_mergejoin = off AS $$
BEGIN
    RETURN ARRAY[min(down.cost::bigint + up.near + greatest(up.skew, 0)),
                 min(down.cost::bigint + up.near - least(up.skew, 0))]
    FROM sharek._hubs(sharek._kind(is_timed => false, is_leaving => true), on_edge, 0) AS up
    JOIN sharek._hubs(sharek._kind(is_timed => false, is_leaving => false), b_edge, b_offset_cm) AS down USING (hub);
END $$;

-- The time from position a to position b: by each road's own speed if `timed`, or else at one pace.
CREATE OR REPLACE FUNCTION sharek._time_ms(
    timed boolean, pace float8, a_edge integer, a_offset_cm integer, b_edge integer, b_offset_cm integer
) RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE
RETURN round(sharek._cost(timed, a_edge, a_offset_cm, b_edge, b_offset_cm)
             * CASE WHEN timed THEN 1 ELSE pace END)::bigint;

-- Every way through a shared hub between the rider and some other positions, within each one's budget. The car drives
-- from the rider if `is_leaving`, and else to the rider. Hub -1 stands for a way that stays on the rider's edge.
CREATE OR REPLACE FUNCTION sharek._ways(
    is_timed boolean, is_leaving boolean, rider_edge integer, rider_offset integer,
    edges integer[], offsets integer[], budgets integer[]
) RETURNS TABLE (n integer, hub integer, rider_cost integer, own_cost integer) LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT n, hub, riders.cost, own_cost
    FROM (
        -- A label is in the order of `near`, and no hub costs less than that.
        SELECT n, budget, unnest(hubs[:width_bucket(budget, near)]) AS hub,
               unnest(near[:width_bucket(budget, near)]) AS near, unnest(skew[:width_bucket(budget, near)]) AS skew,
               to_source, to_target
        FROM (SELECT unnest(edges), unnest(offsets), unnest(budgets), generate_series(1, cardinality(edges)))
             AS other (edge_id, offset_cm, budget, n)
        CROSS JOIN sharek._label_at(sharek._kind(is_timed, NOT is_leaving), other.edge_id, other.offset_cm)
        WHERE budget >= 0
        OFFSET 0  -- so that the rider's hubs are hashed once, not once for each of the others
    ) AS own
    JOIN (
        SELECT hub, cost
        FROM sharek._hubs(sharek._kind(is_timed, is_leaving), rider_edge, rider_offset)
        OFFSET 0
    ) AS riders USING (hub)
    CROSS JOIN LATERAL (SELECT sharek._hub_cost(near, skew, to_source, to_target)) AS way (own_cost)
    WHERE own_cost <= own.budget - riders.cost
    UNION ALL
    SELECT n, -1, 0, cost
    FROM (
        SELECT n, sharek._cost_along(is_timed, rider_edge,
                                     CASE WHEN is_leaving THEN rider_offset ELSE offsets[n] END,
                                     CASE WHEN is_leaving THEN offsets[n] ELSE rider_offset END) AS cost
        FROM (SELECT unnest(array_positions(edges, rider_edge))) AS same (n)
        OFFSET 0
    ) AS along
    WHERE cost <= budgets[n];
END;

-- A lower bound on the cost from a position with the marks `a` to one with the marks `b`.
CREATE OR REPLACE FUNCTION sharek._landmark_bound(a integer[], b integer[]) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(
    b[1] - a[1], b[2] - a[2], b[3] - a[3], b[4] - a[4], b[5] - a[5], b[6] - a[6], b[7] - a[7], b[8] - a[8],
    b[9] - a[9], b[10] - a[10], b[11] - a[11], b[12] - a[12],
    b[13] - a[13], b[14] - a[14], b[15] - a[15], b[16] - a[16]);
