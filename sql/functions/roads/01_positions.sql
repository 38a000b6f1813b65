-- From a longitude and a latitude to a position: an edge, and a whole offset from its source.
-- A position exactly on a junction with restricted turns is on none of its edges more than on another. It has the
-- junction's id for an edge, and the offset 0; sharek._label has rows for those ids too.

-- Its marks are its cost from each odd landmark, and minus its cost to each even one.
-- For every landmark, cost(a, b) >= b's mark - a's mark.
DO $$ BEGIN CREATE TYPE sharek._position AS (
    edge_id      integer,
    offset_cm    integer,
    xy           point,    -- in the network's plane
    gap_m        float8,   -- how far the point was from the road
    marks        integer[],
    to_source_cm integer,  -- the lengths to its edge's ends; NULL against a one-way street
    to_target_cm integer
); EXCEPTION WHEN duplicate_object THEN END $$;

-- The cost between two offsets along one edge; NULL against a one-way street.
CREATE OR REPLACE FUNCTION sharek._along(
    length_cm integer, forward integer, backward integer, from_cm bigint, to_cm bigint
) RETURNS integer LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN from_cm = to_cm THEN 0
            WHEN from_cm < to_cm THEN forward * to_cm / length_cm - forward * from_cm / length_cm
            ELSE backward * from_cm / length_cm - backward * to_cm / length_cm END::integer;

-- An offset's costs from the edge's source, from its target, to the source and to the target.
CREATE OR REPLACE FUNCTION sharek._end_costs(length_cm integer, forward integer, backward integer, at_cm bigint)
RETURNS integer[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[CASE WHEN at_cm = 0 THEN 0 ELSE forward * at_cm / length_cm END,
             CASE WHEN at_cm = length_cm THEN 0 ELSE backward - backward * at_cm / length_cm END,
             CASE WHEN at_cm = 0 THEN 0 ELSE backward * at_cm / length_cm END,
             CASE WHEN at_cm = length_cm THEN 0 ELSE forward - forward * at_cm / length_cm END]::integer[];

-- The stereographic projection of sharek/network/plane.py.
CREATE OR REPLACE FUNCTION sharek._project(net sharek.network, lon float8, lat float8) RETURNS point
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
CREATE OR REPLACE FUNCTION sharek._ground_m(radius_m float8, a point, b point) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * radius_m * asin(least(1, 2 * radius_m * (a <-> b)
    / (point(2 * radius_m, 0) <-> point(0, a <-> point(0, 0)))
    / (point(2 * radius_m, 0) <-> point(0, b <-> point(0, 0)))));

-- How far along a line its nearest spot is. PostGIS can round that past the end.
CREATE OR REPLACE FUNCTION sharek._fraction(line geometry, spot geometry)
RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(ST_LineLocatePoint(line, spot), 1);

-- A position's marks, from those of its edge's ends and its costs from and to them. Spelt out, since a loop is slower.
CREATE OR REPLACE FUNCTION sharek._marks(
    at_source integer[], at_target integer[],
    from_source integer, from_target integer, to_source integer, to_target integer
) RETURNS integer[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[
    least(at_source[1] + from_source, at_target[1] + from_target),
    -least(at_source[2] + to_source, at_target[2] + to_target),
    least(at_source[3] + from_source, at_target[3] + from_target),
    -least(at_source[4] + to_source, at_target[4] + to_target),
    least(at_source[5] + from_source, at_target[5] + from_target),
    -least(at_source[6] + to_source, at_target[6] + to_target),
    least(at_source[7] + from_source, at_target[7] + from_target),
    -least(at_source[8] + to_source, at_target[8] + to_target),
    least(at_source[9] + from_source, at_target[9] + from_target),
    -least(at_source[10] + to_source, at_target[10] + to_target),
    least(at_source[11] + from_source, at_target[11] + from_target),
    -least(at_source[12] + to_source, at_target[12] + to_target),
    least(at_source[13] + from_source, at_target[13] + from_target),
    -least(at_source[14] + to_source, at_target[14] + to_target),
    least(at_source[15] + from_source, at_target[15] + from_target),
    -least(at_source[16] + to_source, at_target[16] + to_target)];

-- A heading as an azimuth in the plane. Adding 1000 and taking it away rounds off one so tiny that it would underflow.
CREATE OR REPLACE FUNCTION sharek._bearing(net sharek.network, lon float8, lat float8, heading float8, spot geometry)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ST_Azimuth(spot, sharek._project(
        net, lon + 1e-5 * sin(radians(heading + 1000 - 1000)) / cosd(least(abs(lat), 89)),
        lat + 1e-5 * cos(radians(heading + 1000 - 1000)))::geometry)
$$;

-- Whether an edge can be driven, at a spot, within 60° of a bearing.
CREATE OR REPLACE FUNCTION sharek._faces(
    line geometry, forward_cm integer, backward_cm integer, fraction float8, bearing float8
) RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    agreement float8 := cos(bearing - ST_Azimuth(
        ST_LineInterpolatePoint(line, greatest(0, fraction - 1e-4)),
        ST_LineInterpolatePoint(line, least(1, fraction + 1e-4))));
BEGIN
    RETURN coalesce(agreement >= 0.5 AND forward_cm > 0 OR agreement <= -0.5 AND backward_cm > 0, false);
END $$;

-- The nearest edge within a distance that faces a bearing.
CREATE OR REPLACE FUNCTION sharek._edge_facing(spot geometry, bearing float8, within_m float8) RETURNS sharek.edge
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN edge FROM sharek.edge
    WHERE length_cm > 0 AND line && ST_Expand(spot, within_m) AND line <-> spot <= within_m
      AND sharek._faces(line, forward_cm, backward_cm, sharek._fraction(line, spot), bearing)
    ORDER BY line <-> spot, id LIMIT 1;
END $$;

-- The nearest spot on the nearest edge. Of edges that are equally near, the lowest id wins. With a heading, it is the
-- nearest edge that faces it, if that is at most 25 m further.
-- The marks are times if `timed`, and lengths otherwise. With `is_stop`, only edges where a car may stop count, and
-- the gap is infinite if there is none. With `keeps_edge`, even a position on a junction is given by its edge.
CREATE OR REPLACE FUNCTION sharek._locate(
    net sharek.network, lon float8, lat float8, heading float8, timed boolean, is_stop boolean, keeps_edge boolean
) RETURNS sharek._position LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    here      point := sharek._project(net, lon, lat);
    spot      geometry := here::geometry;
    road      sharek.edge;
    bearing   float8;
    fraction  float8;
    foot      point;
    at_cm     integer;
    lengths   integer[];
    ways      integer[];
    at_source integer[];
    at_target integer[];
    junction  integer;
BEGIN
    -- Most points, noisy reports too, are close to a road, and a box finds it sooner than a search for the nearest.
    SELECT * INTO road FROM sharek.edge
    WHERE length_cm > 0 AND line && ST_Expand(spot, 30) AND NOT (is_stop AND no_stopping)
    ORDER BY line <-> spot, id LIMIT 1;
    IF NOT FOUND OR road.line <-> spot > 30 THEN
        SELECT * INTO road
        FROM (SELECT * FROM sharek.edge WHERE length_cm > 0 AND NOT (is_stop AND no_stopping)
              ORDER BY line <-> spot FETCH FIRST ROW WITH TIES) AS nearest
        ORDER BY id;
        IF NOT FOUND THEN
            RETURN ROW(at_cm, at_cm, here, 'Infinity'::float8, ways, at_cm, at_cm);
        END IF;
    END IF;
    fraction := sharek._fraction(road.line, spot);
    IF heading IS NOT NULL THEN
        bearing := sharek._bearing(net, lon, lat, heading, spot);
        IF NOT sharek._faces(road.line, road.forward_cm, road.backward_cm, fraction, bearing) THEN
            road := coalesce(sharek._edge_facing(spot, bearing, (road.line <-> spot) + 25), road);
            fraction := sharek._fraction(road.line, spot);
        END IF;
    END IF;
    foot := ST_LineInterpolatePoint(road.line, fraction)::point;
    at_cm := round(fraction * road.length_cm);
    lengths := sharek._end_costs(road.length_cm, road.forward_cm, road.backward_cm, at_cm);
    IF timed THEN
        ways := sharek._end_costs(road.length_cm, road.forward_ms, road.backward_ms, at_cm);
        at_source := road.source_marks[17:];
        at_target := road.target_marks[17:];
    ELSE
        ways := lengths;
        at_source := road.source_marks;
        at_target := road.target_marks;
    END IF;
    junction := CASE WHEN keeps_edge THEN NULL WHEN at_cm = 0 THEN road.source_junction
                     WHEN at_cm = road.length_cm THEN road.target_junction END;
    RETURN ROW(coalesce(junction, road.id), CASE WHEN junction IS NULL THEN at_cm ELSE 0 END, foot,
               sharek._ground_m(net.radius_m, here, foot),
               sharek._marks(at_source, at_target, ways[1], ways[2], ways[3], ways[4]),
               CASE WHEN junction IS NULL THEN lengths[3] ELSE 0 END,
               CASE WHEN junction IS NULL THEN lengths[4] ELSE 0 END);
END $$;

-- Where a driver is, or is going: on any road.
CREATE OR REPLACE FUNCTION sharek._snap(
    net sharek.network, lon float8, lat float8, heading float8 DEFAULT NULL, timed boolean DEFAULT false
) RETURNS sharek._position LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT sharek._locate(net, lon, lat, heading, timed, is_stop => false, keeps_edge => false)
$$;

-- Where a car may stop for a rider.
CREATE OR REPLACE FUNCTION sharek._snap_stop(net sharek.network, lon float8, lat float8, timed boolean DEFAULT false)
RETURNS sharek._position LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT sharek._locate(net, lon, lat, NULL, timed, is_stop => true, keeps_edge => false)
$$;

-- The refusal of a point that is too far from the roads, with a guess at the mistake. An error's text reaches the
-- server's log, so none has a coordinate or a person's id.
-- If some road is nearer than `gap_m`, the point is a rider's, and no car may stop on that road.
CREATE OR REPLACE FUNCTION sharek._off_road(
    what text, net sharek.network, lon float8, lat float8, gap_m float8, max_snap_m float8
) RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_stop boolean := (sharek._snap(net, lon, lat)).gap_m < gap_m - 0.01;
BEGIN
    IF gap_m = 'Infinity' THEN
        RETURN format('%s cannot be served: this network has no road where a car may stop.', what);
    END IF;
    RETURN format('%s is %s from the nearest road%s; the limit is %s m.%s', what,
        CASE WHEN gap_m < 10000 THEN ceil(gap_m) || ' m'
             ELSE regexp_replace(round(gap_m / 1000)::text, '(\d)(\d{3})$', '\1,\2') || ' km' END,
        CASE WHEN is_stop THEN ' where a car may stop' END, max_snap_m,
        CASE WHEN lon = 0 AND lat = 0 THEN ' Devices send 0,0 when they have no fix.'
             WHEN abs(lon) > 90 THEN ''
             WHEN (sharek._snap(net, lat, lon)).gap_m <= max_snap_m THEN ' Are longitude and latitude swapped?'
        END);
END $$;

-- An analyst's geometry as a checked longitude and latitude. Without an SRID, it is taken as WGS 84.
CREATE OR REPLACE FUNCTION sharek._lon_lat(what text, place geometry) RETURNS point
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF ST_GeometryType(place) <> 'ST_Point' OR ST_IsEmpty(place) THEN
        RAISE '% must be a point, not %.', what, concat(
            CASE WHEN ST_IsEmpty(place) THEN 'an empty ' ELSE 'a ' END, GeometryType(place)
        ) USING ERRCODE = 'invalid_parameter_value';
    END IF;
    IF ST_SRID(place) NOT IN (0, 4326) THEN
        place := ST_Transform(place, 4326);
    END IF;
    IF NOT (abs(ST_X(place)) <= 180 AND abs(ST_Y(place)) <= 90) THEN
        RAISE '% is not a longitude and a latitude. Are they swapped, or is the SRID missing?', what
            USING ERRCODE = 'invalid_parameter_value';
    END IF;
    RETURN point(ST_X(place), ST_Y(place));
END $$;

CREATE OR REPLACE FUNCTION sharek._geometry(lon float8, lat float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_SetSRID(ST_MakePoint(lon, lat), 4326);

CREATE OR REPLACE FUNCTION sharek.is_on_road(place geometry) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    at point := sharek._lon_lat('place', place);
BEGIN
    RETURN (sharek._snap_stop(sharek._network(), at[0], at[1])).gap_m <= (SELECT max_snap_m FROM sharek.settings);
END $$;
COMMENT ON FUNCTION sharek.is_on_road IS
    'Whether a point is within max_snap_m of a road where a car may stop, so that sharek.match accepts it.';
