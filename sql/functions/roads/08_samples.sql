-- For the demo, the simulation and the benchmark.

-- Points at random where a car may stop, the same ones for the same fractions: [edge, place on it] pairs.
-- An edge without stopping passes its turn to the next by id, which lies near it.
CREATE OR REPLACE FUNCTION sharek._points_on_roads(edge_fractions float8[], line_fractions float8[])
RETURNS TABLE (lon float8, lat float8) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT ST_X(spot), ST_Y(spot)
    FROM unnest(edge_fractions, line_fractions) WITH ORDINALITY AS pick (edge, along, n)
    CROSS JOIN LATERAL (
        (SELECT geom FROM sharek.edge
         WHERE id >= floor(pick.edge * (sharek._network()).edges)::integer AND NOT no_stopping ORDER BY id LIMIT 1)
        UNION ALL (SELECT geom FROM sharek.edge ORDER BY no_stopping, id LIMIT 1)
        LIMIT 1
    ) AS e
    CROSS JOIN ST_LineInterpolatePoint(e.geom, pick.along) AS spot
    ORDER BY n;
END;
