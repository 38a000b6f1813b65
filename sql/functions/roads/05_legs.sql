-- Legs by pgRouting, for the sources `database` and `roads` in sharek/matching/legs. Each gives pgRouting a graph in
-- which one search finds all the legs of a fan, so arcs point away from its centre even where cars drive towards it.

-- As `Fan` there. A leg's number is its place in the arrays, after `legs_before`.
DO $$ BEGIN CREATE TYPE sharek._fan AS (
    legs_before integer,
    is_timed    boolean,
    is_leaving  boolean,
    edge_id     integer,
    offset_cm   integer,
    xy          point,
    edges       integer[],
    offsets     integer[],
    budgets     integer[]
); EXCEPTION WHEN duplicate_object THEN END $$;

-- Below REPEATABLE READ, an import may commit between two statements of one match.
CREATE OR REPLACE FUNCTION sharek._check_network(network_id uuid) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM sharek.network WHERE id = network_id) THEN
        RAISE 'The road network was replaced during the call. Try again.' USING ERRCODE = 'SK006';
    END IF;
END $$;

-- Vertex 0 -> every hub that a leg's two ends share within its budget -> the leg's number. Each fan has its own
-- vertices for the hubs, which are negative.
CREATE OR REPLACE FUNCTION sharek._hub_graph(network_id uuid, fans json)
RETURNS TABLE (id integer, source bigint, target bigint, cost integer)
LANGUAGE plpgsql STABLE SET enable_nestloop = off SET enable_mergejoin = off AS $$
BEGIN
    PERFORM sharek._check_network(network_id);
    RETURN QUERY
    WITH way AS (
        SELECT -(legs_before::bigint << 32) - hub - 2 AS hub, legs_before + n AS leg, rider_cost, own_cost
        FROM json_populate_recordset(NULL::sharek._fan, fans)
        CROSS JOIN sharek._ways(is_timed, is_leaving, edge_id, offset_cm, edges, offsets, budgets)
    )
    SELECT DISTINCT 1, 0::bigint, hub, rider_cost FROM way
    UNION ALL
    SELECT 1, hub, leg, own_cost FROM way;
END $$;

CREATE OR REPLACE FUNCTION sharek._legs_by_hubs(network_id uuid, fans json, legs integer)
RETURNS TABLE (leg integer, cost integer) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT end_vid::integer, agg_cost::integer
    FROM pgr_dijkstraCost(format('SELECT * FROM sharek._hub_graph(%L, %L)', network_id, fans),
                          0, ARRAY(SELECT generate_series(1, legs)));
END $$;

-- The nodes of the road graph at which a car that leaves a position comes out, or from which one that arrives sets off,
-- with the cost of that stretch. A car leaves a junction by any road, and arrives by any.
CREATE OR REPLACE FUNCTION sharek._ends_of(is_timed boolean, is_leaving boolean, on_edge integer, offset_cm integer)
RETURNS TABLE (node integer, cost integer) LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH road AS (
        SELECT * FROM sharek.edge WHERE id = on_edge
        UNION ALL
        SELECT * FROM sharek.edge
        WHERE on_edge >= (SELECT edges FROM sharek.network) AND on_edge IN (source_junction, target_junction)
    ), arc AS (
        SELECT road.id, length_cm, is_forward, tail, head, side.*,
               CASE WHEN is_timed THEN forward_ms ELSE forward_cm END AS forward,
               CASE WHEN is_timed THEN backward_ms ELSE backward_cm END AS backward
        FROM road
        CROSS JOIN LATERAL (
            SELECT * FROM sharek._arcs(arcs, source, target, NULL)
            UNION ALL
            SELECT * FROM (VALUES (true, source, target), (false, target, source)) AS whole WHERE arcs IS NULL
        ) AS arc
        CROSS JOIN LATERAL (
            SELECT source, target, target_junction, 0, length_cm WHERE is_forward
            UNION ALL
            SELECT target, source, source_junction, length_cm, 0 WHERE NOT is_forward
        ) AS side (from_vertex, to_vertex, to_junction, from_cm, to_cm)
    )
    -- A car that starts on the edge has no history, as one that comes from the whole vertex.
    SELECT head, sharek._along(length_cm, forward, backward, offset_cm, to_cm)
    FROM arc WHERE id = on_edge AND is_leaving AND tail = from_vertex
    UNION ALL
    SELECT tail, sharek._along(length_cm, forward, backward, from_cm, offset_cm)
    FROM arc WHERE id = on_edge AND NOT is_leaving
    UNION ALL
    SELECT CASE offset_cm WHEN 0 THEN source ELSE target END, 0
    FROM road WHERE id = on_edge AND offset_cm IN (0, length_cm)
    UNION ALL
    SELECT CASE on_edge WHEN source_junction THEN source ELSE target END, 0 FROM road WHERE id <> on_edge
    UNION ALL
    SELECT head, 0 FROM arc WHERE to_junction = on_edge AND NOT is_leaving;
END;

-- Vertex -1 -> the roads that a way within the widest budget can touch -> -1 less the leg's number.
CREATE OR REPLACE FUNCTION sharek._road_graph(network_id uuid, fan sharek._fan)
RETURNS TABLE (id integer, source integer, target integer, cost integer, reverse_cost integer)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    net      sharek.network := sharek._network();
    widest   float8 := (SELECT max(budget) FROM unnest(fan.budgets) AS budget);
    reach_cm float8 := CASE WHEN fan.is_timed THEN (widest + 2) / net.fastest_pace ELSE widest END;
    reach_m  float8 := (reach_cm + 2 * net.slack_cm) / net.cm_per_m + 1;
    centre   geometry := fan.xy::geometry;
BEGIN
    PERFORM sharek._check_network(network_id);
    RETURN QUERY
    WITH road AS (
        SELECT source, target, arcs,
               coalesce(CASE WHEN fan.is_timed THEN forward_ms ELSE forward_cm END, -1) AS forward,
               coalesce(CASE WHEN fan.is_timed THEN backward_ms ELSE backward_cm END, -1) AS backward
        FROM sharek.edge
        WHERE length_cm > 0 AND ST_DWithin(line, centre, reach_m) OR length_cm = 0
    ), driven (tail, head, forward, backward) AS (
        SELECT source, target, forward, backward FROM road WHERE arcs IS NULL
        UNION ALL
        SELECT tail, head, CASE WHEN is_forward THEN forward ELSE backward END, -1
        FROM road CROSS JOIN sharek._arcs(arcs, source, target, NULL) WHERE arcs IS NOT NULL
    ), other AS (
        SELECT -1 - fan.legs_before - n::integer AS leg, edge_id, offset_cm
        FROM unnest(fan.edges, fan.offsets, fan.budgets) WITH ORDINALITY AS other (edge_id, offset_cm, budget, n)
        WHERE budget >= 0
    )
    SELECT 1, tail, head, forward, backward FROM driven WHERE fan.is_leaving
    UNION ALL
    SELECT 1, head, tail, forward, backward FROM driven WHERE NOT fan.is_leaving
    UNION ALL
    SELECT 1, -1, node, coalesce(cost, -1), -1
    FROM sharek._ends_of(fan.is_timed, fan.is_leaving, fan.edge_id, fan.offset_cm)
    UNION ALL
    SELECT 1, node, leg, coalesce(cost, -1), -1
    FROM other CROSS JOIN sharek._ends_of(fan.is_timed, NOT fan.is_leaving, edge_id, offset_cm)
    UNION ALL  -- without leaving the edge
    SELECT 1, -1, leg, coalesce(sharek._along(
               length_cm,
               CASE WHEN fan.is_timed THEN forward_ms ELSE forward_cm END,
               CASE WHEN fan.is_timed THEN backward_ms ELSE backward_cm END,
               CASE WHEN fan.is_leaving THEN fan.offset_cm ELSE other.offset_cm END,
               CASE WHEN fan.is_leaving THEN other.offset_cm ELSE fan.offset_cm END), -1), -1
    FROM other JOIN sharek.edge ON edge.id = other.edge_id AND edge.id = fan.edge_id;
END $$;

CREATE OR REPLACE FUNCTION sharek._legs_by_roads(network_id uuid, fans json)
RETURNS TABLE (leg integer, cost integer) LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET max_parallel_workers_per_gather = 0 AS $$
BEGIN
    RETURN QUERY
    SELECT (-1 - end_vid)::integer, agg_cost::integer
    FROM json_populate_recordset(NULL::sharek._fan, fans) AS fan
    CROSS JOIN pgr_dijkstraCost(format('SELECT * FROM sharek._road_graph(%L, %L)', network_id, fan),
                                -1, ARRAY(SELECT -1 - legs_before - generate_series(1, cardinality(edges))))
    WHERE agg_cost <= budgets[-1 - end_vid - legs_before];
END $$;
