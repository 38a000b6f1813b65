-- Geometry on real edges: a route's legs, and the roads for a map.

-- The shortest path between two points, as the stretches of edges that it runs along.
-- The labels give its length, so pgRouting gets only the edges that a path so short can touch.
-- In pgRouting's graph the two points are vertices -1 and -2, joined to their edges' ends by five arcs.
CREATE FUNCTION sharek._path(from_lon float8, from_lat float8, heading float8, to_lon float8, to_lat float8)
RETURNS TABLE (geom bytea, line bytea, length_cm integer, from_cm integer, to_cm integer)
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
#variable_conflict use_column
DECLARE
    net      sharek.network := sharek._network();
    a        sharek._position := sharek._snap(net, from_lon, from_lat, heading);
    b        sharek._position := sharek._snap(net, to_lon, to_lat);
    road_cm  integer := sharek._cost(false, a.edge_id, a.offset_cm, b.edge_id, b.offset_cm);
    span_m   float8 := (road_cm + 2 * net.slack_cm) / net.cm_per_m + 1;
    limit_m  float8 := (SELECT max_snap_m FROM sharek.settings);
BEGIN
    IF a.gap_m > limit_m THEN
        RAISE '%', sharek._off_road('The leg''s start', net, from_lon, from_lat, a.gap_m, limit_m) USING ERRCODE = 'SK002';
    ELSIF b.gap_m > limit_m THEN
        RAISE '%', sharek._off_road('The leg''s end', net, to_lon, to_lat, b.gap_m, limit_m) USING ERRCODE = 'SK002';
    ELSIF road_cm IS NULL THEN
        RETURN;
    END IF;
    RETURN QUERY
    SELECT ST_AsBinary(e.geom), ST_AsBinary(e.line), e.length_cm,
           coalesce(arc.from_cm, CASE WHEN step.node = e.source THEN 0 ELSE e.length_cm END),
           coalesce(arc.to_cm, CASE WHEN step.node = e.source THEN e.length_cm ELSE 0 END)
    FROM pgr_dijkstra(format('SELECT * FROM sharek._path_edges(%L, %L, %L)', a, b, span_m), -1, -2) AS step
    LEFT JOIN sharek._end_arcs(a, b) AS arc ON arc.id = step.edge
    CROSS JOIN LATERAL (SELECT * FROM sharek.edge WHERE id = coalesce(arc.edge_id, step.edge) OFFSET 0) AS e
    ORDER BY step.seq;
END $$;

-- The edges whose source lies in the ellipse that a path of this length cannot leave; and the arcs at the path's ends.
CREATE FUNCTION sharek._path_edges(a sharek._position, b sharek._position, span_m float8)
RETURNS TABLE (id integer, source integer, target integer, cost integer, reverse_cost integer)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    area geometry := ST_Expand(point(lseg(a.xy, b.xy))::geometry, span_m / 2);
BEGIN
    RETURN QUERY
    SELECT id, source, target, coalesce(forward_cm, -1), coalesce(backward_cm, -1)
    FROM (SELECT *, ST_StartPoint(line)::point AS start FROM sharek.edge WHERE length_cm > 0 AND line && area OFFSET 0) AS near
    WHERE (start <-> a.xy) + (start <-> b.xy) <= span_m
    UNION ALL SELECT id, source, target, coalesce(forward_cm, -1), coalesce(backward_cm, -1) FROM sharek.edge WHERE length_cm = 0
    UNION ALL SELECT id, source, target, cost, -1 FROM sharek._end_arcs(a, b) WHERE cost >= 0;
END $$;

CREATE FUNCTION sharek._end_arcs(a sharek._position, b sharek._position)
RETURNS TABLE (id integer, source integer, target integer, cost integer, edge_id integer, from_cm integer, to_cm integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT arc.id, arc.source, arc.target, sharek._along(e.length_cm, e.forward_cm, e.backward_cm, from_cm, to_cm), e.id, from_cm, to_cm
    FROM sharek.edge AS e
    CROSS JOIN LATERAL (VALUES
        (-2, -1, e.source, a.offset_cm, 0, e.id = a.edge_id),
        (-3, -1, e.target, a.offset_cm, e.length_cm, e.id = a.edge_id),
        (-4, e.source, -2, 0, b.offset_cm, e.id = b.edge_id),
        (-5, e.target, -2, e.length_cm, b.offset_cm, e.id = b.edge_id),
        (-6, -1, -2, a.offset_cm, b.offset_cm, a.edge_id = b.edge_id)
    ) AS arc (id, source, target, from_cm, to_cm, applies)
    WHERE e.id IN (a.edge_id, b.edge_id) AND applies;
END;

-- The roads that may touch a box of longitudes and latitudes, for drawing it about 512 pixels wide: a GeoJSON
-- MultiLineString of the fast roads, and one of the others. Lines are thinned to the pixels that they cross.
CREATE FUNCTION sharek._roads_within(west float8, south float8, east float8, north float8) RETURNS text
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    net  sharek.network := sharek._network();
    cell float8 := greatest((east - west) / 512, 1e-7);
    area geometry;
BEGIN
    west := greatest(west, net.bounds[1]);
    south := greatest(south, net.bounds[2]);
    east := least(east, net.bounds[3]);
    north := least(north, net.bounds[4]);
    SELECT ST_Expand(ST_Collect(sharek._project(net, west + (east - west) * i / 8, south + (north - south) * j / 8)::geometry), 10)
    INTO area FROM generate_series(0, 8) AS i, generate_series(0, 8) AS j WHERE west <= east AND south <= north;
    RETURN (
        SELECT json_build_object('type', 'FeatureCollection', 'features', coalesce(json_agg(feature ORDER BY is_fast), '[]'))
        FROM (
            SELECT is_fast, json_build_object('type', 'Feature', 'properties', json_build_object('fast', is_fast),
                   'geometry', ST_AsGeoJSON(ST_Collect(thinned), greatest(0, 1 - floor(log(cell)))::integer)::json) AS feature
            FROM (
                SELECT DISTINCT coalesce(least(forward_ms, backward_ms) < length_cm * 0.8, false) AS is_fast,  -- over 45 km/h
                       ST_AsBinary(ST_SnapToGrid(geom, cell)) AS shape
                FROM sharek.edge WHERE length_cm > 0 AND line && area
            ) AS road, ST_GeomFromWKB(shape) AS thinned
            WHERE NOT ST_IsEmpty(thinned) GROUP BY is_fast
        ) AS kind);
END $$;

-- Points at random along the roads, the same ones for the same fractions: [edge, place on it] pairs.
CREATE FUNCTION sharek._points_on_roads(edge_fractions float8[], line_fractions float8[])
RETURNS TABLE (lon float8, lat float8) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT ST_X(spot), ST_Y(spot)
    FROM unnest(edge_fractions, line_fractions) WITH ORDINALITY AS pick (edge, along, n)
    JOIN sharek.edge AS e ON e.id = floor(pick.edge * (sharek._network()).edges)::integer
    CROSS JOIN ST_LineInterpolatePoint(e.geom, pick.along) AS spot
    ORDER BY n;
END;
