-- A route's legs, on real edges.

-- The shortest or the fastest path between two points, as the stretches of edges that it runs along.
-- An end that is a rider's stop snaps as one. The labels give the path's cost, so pgRouting gets only the edges that
-- such a path can touch. In its graph the two points are nodes -1 and -2, joined to their edges' ends by five ways.
CREATE OR REPLACE FUNCTION sharek._path(
    from_lon float8, from_lat float8, heading float8, from_stop boolean,
    to_lon float8, to_lat float8, to_stop boolean, fastest boolean, snaps_anywhere boolean DEFAULT false
) RETURNS TABLE (geom bytea, line bytea, length_cm integer, from_cm integer, to_cm integer)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
#variable_conflict use_column
DECLARE
    net     sharek.network := sharek._network();
    timed   boolean := fastest AND net.speed_kmh IS NULL;
    a       sharek._position := sharek._locate(net, from_lon, from_lat, heading, false, from_stop, keeps_edge => true);
    b       sharek._position := sharek._locate(net, to_lon, to_lat, NULL, false, to_stop, keeps_edge => true);
    limit_m float8 := CASE WHEN snaps_anywhere THEN 'Infinity' ELSE max_snap_m END FROM sharek.settings;
    cost    integer;
    goal    integer;
    span_m  float8;
BEGIN
    IF a.gap_m > limit_m AND heading IS NOT NULL THEN
        heading := NULL;
        a := sharek._locate(net, from_lon, from_lat, NULL, false, from_stop, keeps_edge => true);
    END IF;
    IF a.gap_m > limit_m THEN
        RAISE '%', sharek._off_road('The leg''s start', net, from_lon, from_lat, a.gap_m, limit_m)
            USING ERRCODE = 'SK002';
    ELSIF b.gap_m > limit_m THEN
        RAISE '%', sharek._off_road('The leg''s end', net, to_lon, to_lat, b.gap_m, limit_m)
            USING ERRCODE = 'SK002';
    END IF;
    SELECT sharek._cost(timed, start.edge_id, start.offset_cm, finish.edge_id, finish.offset_cm) INTO cost
    FROM sharek._locate(net, from_lon, from_lat, heading, false, from_stop, keeps_edge => false) AS start,
         sharek._locate(net, to_lon, to_lat, NULL, false, to_stop, keeps_edge => false) AS finish;
    IF cost IS NULL THEN
        RETURN;
    END IF;
    span_m := (CASE WHEN timed THEN (cost + 2) / net.fastest_pace ELSE cost END + 2 * net.slack_cm) / net.cm_per_m + 1;
    SELECT CASE b.offset_cm WHEN 0 THEN source WHEN length_cm THEN target END INTO goal
    FROM sharek.edge WHERE id = b.edge_id;
    RETURN QUERY
    SELECT ST_AsBinary(e.geom), ST_AsBinary(e.line), e.length_cm,
           coalesce(way.from_cm, CASE WHEN is_forward THEN 0 ELSE e.length_cm END),
           coalesce(way.to_cm, CASE WHEN is_forward THEN e.length_cm ELSE 0 END)
    FROM pgr_dijkstra(format('SELECT * FROM sharek._path_edges(%L, %L, %L, %L, %L)', a, b, goal, timed, span_m),
                      -1, -2) AS step
    LEFT JOIN sharek._end_ways(a, b, goal, timed) AS way ON way.id = step.edge
    CROSS JOIN LATERAL (SELECT * FROM sharek.edge WHERE id = coalesce(way.edge_id, step.edge / 2) OFFSET 0) AS e
    CROSS JOIN LATERAL (SELECT CASE WHEN e.arcs IS NULL THEN step.node = e.source ELSE step.edge % 2 = 0 END)
        AS driven (is_forward)
    WHERE step.edge <> -1  -- pgRouting's last row
    ORDER BY step.seq;
END $$;

-- An edge's arcs in the graph that the labels were built on; none unless turns are restricted at one of its ends.
-- A path that ends exactly on the vertex `goal` makes no turn there, so that vertex is left whole.
CREATE OR REPLACE FUNCTION sharek._arcs(arcs jsonb, source integer, target integer, goal integer)
RETURNS TABLE (is_forward boolean, tail integer, head integer) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT is_forward, tail, CASE WHEN goal = CASE WHEN is_forward THEN target ELSE source END THEN goal ELSE head END
    FROM jsonb_to_recordset(arcs) AS arc (is_forward boolean, tail integer, head integer);
END;

-- The cost between two offsets of an edge; NULL against a one-way street.
CREATE OR REPLACE FUNCTION sharek._stretch(road sharek.edge, is_timed boolean, from_cm integer, to_cm integer)
RETURNS integer LANGUAGE sql IMMUTABLE AS $$
    SELECT sharek._along((road).length_cm, CASE WHEN is_timed THEN (road).forward_ms ELSE (road).forward_cm END,
                         CASE WHEN is_timed THEN (road).backward_ms ELSE (road).backward_cm END, from_cm, to_cm)
$$;

-- The five ways between a path's two points and the ends of their edges, each from any of `tails` to `head`.
CREATE OR REPLACE FUNCTION sharek._end_ways(a sharek._position, b sharek._position, goal integer, timed boolean)
RETURNS TABLE (id integer, tails integer[], head integer, cost integer, edge_id integer, from_cm integer, to_cm integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT way.id, way.tails, way.head, sharek._stretch(e, timed, from_cm, to_cm), e.id, from_cm, to_cm
    FROM sharek.edge AS e
    CROSS JOIN LATERAL (
        SELECT coalesce(min(head) FILTER (WHERE NOT is_forward AND tail = e.target AND a.offset_cm > 0), e.source),
               coalesce(min(head) FILTER (WHERE is_forward AND tail = e.source AND a.offset_cm < e.length_cm),
                        e.target),
               coalesce(array_agg(tail) FILTER (WHERE is_forward), ARRAY[e.source]),
               coalesce(array_agg(tail) FILTER (WHERE NOT is_forward), ARRAY[e.target])
        FROM sharek._arcs(e.arcs, e.source, e.target, goal)
    ) AS node (after_backward, after_forward, before_forward, before_backward)
    CROSS JOIN LATERAL (VALUES
        (-2, ARRAY[-1], after_backward, a.offset_cm, 0, e.id = a.edge_id),
        (-3, ARRAY[-1], after_forward, a.offset_cm, e.length_cm, e.id = a.edge_id),
        (-4, before_forward, -2, 0, b.offset_cm, e.id = b.edge_id),
        (-5, before_backward, -2, e.length_cm, b.offset_cm, e.id = b.edge_id),
        (-6, ARRAY[-1], -2, a.offset_cm, b.offset_cm, a.edge_id = b.edge_id)
    ) AS way (id, tails, head, from_cm, to_cm, applies)
    WHERE e.id IN (a.edge_id, b.edge_id) AND applies;
END;

-- The road graph within the ellipse that a way of this length between two points cannot leave.
-- A row's id is twice its edge's, and one more for an arc that runs backward.
CREATE OR REPLACE FUNCTION sharek._roads_between(a point, b point, span_m float8, goal integer, timed boolean)
RETURNS TABLE (id integer, source integer, target integer, cost integer, reverse_cost integer)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    area geometry := ST_Expand(point(lseg(a, b))::geometry, span_m / 2);
BEGIN
    RETURN QUERY
    WITH road AS (
        SELECT id, source, target, arcs, coalesce(CASE WHEN timed THEN forward_ms ELSE forward_cm END, -1) AS forward,
               coalesce(CASE WHEN timed THEN backward_ms ELSE backward_cm END, -1) AS backward
        FROM (
            SELECT *
            FROM (SELECT *, ST_StartPoint(line)::point AS start
                  FROM sharek.edge WHERE length_cm > 0 AND line && area OFFSET 0) AS near
            WHERE (start <-> a) + (start <-> b) <= span_m
            UNION ALL SELECT *, NULL FROM sharek.edge WHERE length_cm = 0
        ) AS within
    )
    SELECT 2 * id, source, target, forward, backward FROM road WHERE arcs IS NULL
    UNION ALL
    SELECT 2 * id + (NOT is_forward)::integer, tail, head, CASE WHEN is_forward THEN forward ELSE backward END, -1
    FROM road, sharek._arcs(arcs, source, target, goal) WHERE arcs IS NOT NULL;
END $$;

CREATE OR REPLACE FUNCTION sharek._path_edges(
    a sharek._position, b sharek._position, goal integer, timed boolean, span_m float8
) RETURNS TABLE (id integer, source integer, target integer, cost integer, reverse_cost integer)
LANGUAGE sql STABLE AS $$
    SELECT * FROM sharek._roads_between((a).xy, (b).xy, span_m, goal, timed)
    UNION ALL
    SELECT id, unnest(tails), head, cost, -1 FROM sharek._end_ways(a, b, goal, timed) WHERE cost >= 0
$$;

-- The fastest path, with each stretch's free time.
-- Of edges that are drawn alike, such a path takes the fastest.
CREATE OR REPLACE FUNCTION sharek._timed_path(
    from_lon float8, from_lat float8, heading float8, from_stop boolean, to_lon float8, to_lat float8, to_stop boolean
) RETURNS TABLE (geom bytea, line bytea, length_cm integer, from_cm integer, to_cm integer, free_ms float8)
LANGUAGE sql STABLE SET search_path FROM CURRENT SET jit = off AS $$
    SELECT step.geom, step.line, step.length_cm, from_cm, to_cm, coalesce((
        SELECT min(sharek._along(e.length_cm, e.forward_ms, e.backward_ms, from_cm, to_cm)) FROM sharek.edge AS e
        WHERE e.length_cm > 0 AND e.line && ST_GeomFromWKB(step.line) AND ST_AsBinary(e.line) = step.line),
        abs(to_cm - from_cm) * (SELECT fastest_pace FROM sharek.network))
    FROM sharek._path(from_lon, from_lat, heading, from_stop, to_lon, to_lat, to_stop, true) AS step
$$;
