-- The roads that may touch a box of longitudes and latitudes, for drawing it about 512 pixels wide: a GeoJSON
-- MultiLineString of the fast roads, and one of the others. Lines are thinned to the pixels that they cross.
CREATE OR REPLACE FUNCTION sharek._roads_within(west float8, south float8, east float8, north float8) RETURNS text
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    net    sharek.network := sharek._network();
    cell   float8 := greatest((east - west) / 512, 1e-7);
    digits integer := greatest(0, 1 - floor(log(cell)))::integer;
    area   geometry;
BEGIN
    west := greatest(west, net.bounds[1]);
    south := greatest(south, net.bounds[2]);
    east := least(east, net.bounds[3]);
    north := least(north, net.bounds[4]);
    SELECT ST_Expand(ST_Collect(spot::geometry), 10) INTO area
    FROM generate_series(0, 8) AS across, generate_series(0, 8) AS up,
         sharek._project(net, west + (east - west) * across / 8, south + (north - south) * up / 8) AS spot
    WHERE west <= east AND south <= north;
    RETURN (
        SELECT json_build_object('type', 'FeatureCollection',
                                 'features', coalesce(json_agg(feature ORDER BY is_fast), '[]'))
        FROM (
            SELECT is_fast, json_build_object('type', 'Feature', 'properties', json_build_object('fast', is_fast),
                                              'geometry', ST_AsGeoJSON(ST_Collect(thinned), digits)::json) AS feature
            FROM (
                SELECT DISTINCT is_fast, ST_AsBinary(ST_SnapToGrid(geom, cell)) AS shape
                FROM sharek.edge WHERE length_cm > 0 AND line && area
            ) AS road, ST_GeomFromWKB(shape) AS thinned
            WHERE NOT ST_IsEmpty(thinned) GROUP BY is_fast
        ) AS kind);
END $$;
