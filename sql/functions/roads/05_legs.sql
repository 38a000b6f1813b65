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
RETURNS TABLE (node integer, cost integer) LANGUAGE sql STABLE AS $$
    SELECT door.node, door.cost
    FROM (
        SELECT * FROM sharek.edge WHERE id = on_edge
        UNION ALL
        SELECT * FROM sharek.edge
        WHERE on_edge >= (SELECT edges FROM sharek.network) AND on_edge IN (source_junction, target_junction)
    ) AS road
    CROSS JOIN LATERAL (VALUES
        (true, source, target, source_junction, target_junction, 0, length_cm),
        (false, target, source, target_junction, source_junction, length_cm, 0)
    ) AS side (is_forward, from_vertex, to_vertex, from_junction, to_junction, from_cm, to_cm)
    LEFT JOIN sharek._arcs(arcs, source, target, NULL) AS arc USING (is_forward)
    CROSS JOIN LATERAL (VALUES
        -- A car that starts on the edge has no history, like one that comes from the whole vertex.
        (coalesce(head, to_vertex), sharek._stretch(road, is_timed, offset_cm, to_cm),
         id = on_edge AND is_leaving AND coalesce(tail, from_vertex) = from_vertex),
        (coalesce(tail, from_vertex), sharek._stretch(road, is_timed, from_cm, offset_cm),
         id = on_edge AND NOT is_leaving),
        (from_vertex, 0, from_junction = on_edge),
        (head, 0, to_junction = on_edge AND NOT is_leaving)
    ) AS door (node, cost, applies)
    WHERE applies AND door.node + door.cost IS NOT NULL
$$;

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
BEGIN
    PERFORM sharek._check_network(network_id);
    RETURN QUERY
    WITH other AS (
        SELECT -1 - n::integer AS leg, edge_id, offset_cm
        FROM unnest(fan.edges, fan.offsets, fan.budgets) WITH ORDINALITY AS other (edge_id, offset_cm, budget, n)
        WHERE budget >= 0
    )
    SELECT id, CASE WHEN fan.is_leaving THEN source ELSE target END,
           CASE WHEN fan.is_leaving THEN target ELSE source END, cost, reverse_cost
    FROM sharek._roads_between(fan.xy, fan.xy, 2 * reach_m, NULL, fan.is_timed)
    UNION ALL
    SELECT 1, -1, node, cost, -1 FROM sharek._ends_of(fan.is_timed, fan.is_leaving, fan.edge_id, fan.offset_cm)
    UNION ALL
    SELECT 1, node, leg, cost, -1 FROM other, sharek._ends_of(fan.is_timed, NOT fan.is_leaving, edge_id, offset_cm)
    UNION ALL  -- without leaving the edge
    SELECT 1, -1, leg, coalesce(CASE
               WHEN fan.is_leaving THEN sharek._stretch(edge, fan.is_timed, fan.offset_cm, offset_cm)
               ELSE sharek._stretch(edge, fan.is_timed, offset_cm, fan.offset_cm) END, -1), -1
    FROM other JOIN sharek.edge ON edge.id = other.edge_id AND edge.id = fan.edge_id;
END $$;

CREATE OR REPLACE FUNCTION sharek._legs_by_roads(network_id uuid, fan sharek._fan)
RETURNS TABLE (leg integer, cost integer) LANGUAGE sql STABLE
SET search_path FROM CURRENT SET jit = off SET max_parallel_workers_per_gather = 0 AS $$
    SELECT (-1 - end_vid)::integer, agg_cost::integer
    FROM pgr_dijkstraCost(format('SELECT * FROM sharek._road_graph(%L, %L)', network_id, fan),
                          -1, ARRAY(SELECT -1 - generate_series(1, cardinality((fan).edges))))
    WHERE agg_cost <= (fan).budgets[-1 - end_vid]
$$;
