-- From a longitude and a latitude to a position: an edge, and a whole offset from its source.

-- Its marks are its cost from each odd landmark, and minus its cost to each even one.
-- For every landmark, cost(a, b) >= b's mark - a's mark.
CREATE TYPE sharek._position AS (
    edge_id   integer,
    offset_cm integer,
    xy        point,   -- in the network's plane
    gap_m     float8,  -- how far the point was from the road
    marks     integer[]
);

-- The cost between two offsets along one edge; NULL against a one-way street.
CREATE FUNCTION sharek._along(length_cm integer, forward integer, backward integer, from_cm bigint, to_cm bigint)
RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN from_cm = to_cm THEN 0
            WHEN from_cm < to_cm THEN forward * to_cm / length_cm - forward * from_cm / length_cm
            ELSE backward * from_cm / length_cm - backward * to_cm / length_cm END::integer;

-- An offset's costs from the edge's source, from its target, to the source and to the target.
CREATE FUNCTION sharek._end_costs(length_cm integer, forward integer, backward integer, at_cm bigint)
RETURNS integer[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[CASE WHEN at_cm = 0 THEN 0 ELSE forward * at_cm / length_cm END,
             CASE WHEN at_cm = length_cm THEN 0 ELSE backward - backward * at_cm / length_cm END,
             CASE WHEN at_cm = 0 THEN 0 ELSE backward * at_cm / length_cm END,
             CASE WHEN at_cm = length_cm THEN 0 ELSE forward - forward * at_cm / length_cm END]::integer[];

-- The stereographic projection of sharek/network/plane.py.
CREATE FUNCTION sharek._project(net sharek.network, lon float8, lat float8) RETURNS point
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    e CONSTANT float8 := 0.0818191908426215;
    -- Adding and taking away 1000 rounds denormal input to 0, where PostgreSQL would report an underflow.
    phi       float8 := radians(lat + 1000 - 1000);
    turn      float8 := radians(lon + 1000 - 1000 - net.centre_lon);
    isometric float8 := asinh(tan(phi)) - e * atanh(e * sin(phi));
    sine      float8 := tanh(isometric);
    cosine    float8 := 1 / cosh(isometric);
    nearness  float8 := 1 + net.centre_sin * sine + net.centre_cos * cosine * cos(turn);
BEGIN
    IF nearness < 1e-6 THEN  -- The far side of the Earth has no place in the plane.
        RETURN point(1e10, 0);
    END IF;
    RETURN point(cosine * sin(turn), net.centre_cos * sine - net.centre_sin * cosine * cos(turn))
        * point(2 * net.radius_m / nearness, 0);
END $$;

-- Metres on the ground between two places in the plane.
CREATE FUNCTION sharek._ground_m(radius_m float8, a point, b point) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * radius_m * asin(least(1, 2 * radius_m * (a <-> b)
    / (point(2 * radius_m, 0) <-> point(0, a <-> point(0, 0)))
    / (point(2 * radius_m, 0) <-> point(0, b <-> point(0, 0)))));

-- Of the edges within 25 m of the nearest, the nearest that can be driven within 60° of a heading.
CREATE FUNCTION sharek._edge_facing(net sharek.network, lon float8, lat float8, heading float8) RETURNS sharek.edge
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    here      point := sharek._project(net, lon, lat);
    spot      geometry := here::geometry;
    turn      float8 := radians(heading + 1000 - 1000);
    ahead     point := sharek._project(net, lon + 1e-5 * sin(turn) / cosd(least(abs(lat), 89)), lat + 1e-5 * cos(turn));
    road      sharek.edge;
    nearest_m float8;
    fraction  float8;
    agreement float8;
BEGIN
    FOR road IN SELECT * FROM sharek.edge WHERE length_cm > 0 ORDER BY line <-> spot FETCH FIRST 10 ROWS WITH TIES LOOP
        nearest_m := coalesce(nearest_m, road.line <-> spot);
        EXIT WHEN road.line <-> spot > nearest_m + 25;
        fraction := ST_LineLocatePoint(road.line, spot);
        agreement := cos(ST_Azimuth(spot, ahead::geometry) - ST_Azimuth(
            ST_LineInterpolatePoint(road.line, greatest(0, fraction - 1e-4)),
            ST_LineInterpolatePoint(road.line, least(1, fraction + 1e-4))));
        IF agreement >= 0.5 AND road.forward_cm > 0 OR agreement <= -0.5 AND road.backward_cm > 0 THEN
            RETURN road;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

-- The nearest spot on the nearest edge. Of edges that are equally near, the lowest id wins.
-- The marks are times if `timed`, and lengths otherwise.
CREATE FUNCTION sharek._snap(net sharek.network, lon float8, lat float8, heading float8 DEFAULT NULL, timed boolean DEFAULT false)
RETURNS sharek._position LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    here     point := sharek._project(net, lon, lat);
    spot     geometry := here::geometry;
    road     sharek.edge;
    fraction float8;
    foot     point;
    at_cm    integer;
    ways     integer[];
    marks    integer[];
BEGIN
    IF heading IS NOT NULL THEN
        road := sharek._edge_facing(net, lon, lat, heading);
    END IF;
    IF road.id IS NULL THEN
        SELECT * INTO road
        FROM (SELECT * FROM sharek.edge WHERE length_cm > 0 ORDER BY line <-> spot FETCH FIRST ROW WITH TIES) AS nearest
        ORDER BY id;
    END IF;
    fraction := ST_LineLocatePoint(road.line, spot);
    foot := ST_LineInterpolatePoint(road.line, fraction)::point;
    at_cm := round(fraction * road.length_cm);
    IF timed THEN  -- From here on, the road's costs and marks are its times.
        road.forward_cm := road.forward_ms;
        road.backward_cm := road.backward_ms;
        road.source_marks := road.source_marks[17:];
        road.target_marks := road.target_marks[17:];
    END IF;
    ways := sharek._end_costs(road.length_cm, road.forward_cm, road.backward_cm, at_cm);
    FOR n IN 1..15 BY 2 LOOP
        marks[n] := least(road.source_marks[n] + ways[1], road.target_marks[n] + ways[2]);
        marks[n + 1] := -least(road.source_marks[n + 1] + ways[3], road.target_marks[n + 1] + ways[4]);
    END LOOP;
    RETURN ROW(road.id, at_cm, foot, sharek._ground_m(net.radius_m, here, foot), marks);
END $$;

-- The refusal of a point that is too far from the roads, with a guess at the mistake.
CREATE FUNCTION sharek._off_road(what text, net sharek.network, lon float8, lat float8, gap_m float8, max_snap_m float8)
RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN format('%s %s,%s is %s from the nearest road; the limit is %s m.%s', what, lon, lat,
        CASE WHEN gap_m < 10000 THEN ceil(gap_m) || ' m'
             ELSE regexp_replace(round(gap_m / 1000)::text, '(\d)(\d{3})$', '\1,\2') || ' km' END,
        max_snap_m,
        CASE WHEN lon = 0 AND lat = 0 THEN ' Devices send 0,0 when they have no fix.'
             WHEN abs(lon) > 90 THEN ''
             WHEN (sharek._snap(net, lat, lon)).gap_m <= max_snap_m THEN ' Are longitude and latitude swapped?'
        END);
END $$;

-- An analyst's geometry as a checked longitude and latitude. Without an SRID, it is taken as WGS 84.
CREATE FUNCTION sharek._lon_lat(what text, place geometry) RETURNS point
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF ST_GeometryType(place) <> 'ST_Point' OR ST_IsEmpty(place) THEN
        RAISE '% must be a point, not %.', what, left(ST_AsText(place), 60) USING ERRCODE = 'invalid_parameter_value';
    END IF;
    IF ST_SRID(place) NOT IN (0, 4326) THEN
        place := ST_Transform(place, 4326);
    END IF;
    IF NOT (abs(ST_X(place)) <= 180 AND abs(ST_Y(place)) <= 90) THEN
        RAISE '% is not a longitude and a latitude: %. Are they swapped, or is the SRID missing?', what, ST_AsText(place)
            USING ERRCODE = 'invalid_parameter_value';
    END IF;
    RETURN point(ST_X(place), ST_Y(place));
END $$;

CREATE FUNCTION sharek._geometry(lon float8, lat float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_SetSRID(ST_MakePoint(lon, lat), 4326);

CREATE FUNCTION sharek.is_on_road(place geometry) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    at point := sharek._lon_lat('place', place);
BEGIN
    RETURN (sharek._snap(sharek._network(), at[0], at[1])).gap_m <= (SELECT max_snap_m FROM sharek.settings);
END $$;
COMMENT ON FUNCTION sharek.is_on_road IS 'Whether a point is within max_snap_m of a usable road, so that sharek.match accepts it.';
