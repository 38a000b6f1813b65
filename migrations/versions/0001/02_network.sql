-- The road network. An import replaces all three tables in one transaction.

CREATE TABLE sharek.network (
    id            uuid        PRIMARY KEY,
    centre_lon    float8      NOT NULL,
    centre_sin    float8      NOT NULL,
    centre_cos    float8      NOT NULL,
    radius_m      float8      NOT NULL,
    cm_per_m      float8      NOT NULL,
    slack_cm      float8      NOT NULL,
    fastest_pace  float8      NOT NULL,
    slowest_pace  float8      NOT NULL,
    speed_kmh     float8,
    source        text        NOT NULL,
    imported_at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    is_demo       boolean     NOT NULL,
    vertices      integer     NOT NULL,
    edges         integer     NOT NULL,
    one_way_edges integer     NOT NULL,
    length_km     float8      NOT NULL,
    mean_hubs     float8      NOT NULL,
    bounds        float8[]    NOT NULL,
    dropped       jsonb       NOT NULL,
    only_row      boolean     NOT NULL UNIQUE DEFAULT true CHECK (only_row)
);

COMMENT ON TABLE sharek.network IS 'The road network in use: one row, or none before the first import.';
COMMENT ON COLUMN sharek.network.id IS 'New with every import.';
COMMENT ON COLUMN sharek.network.centre_lon IS 'Internal: the longitude of the plane''s centre.';
COMMENT ON COLUMN sharek.network.centre_sin IS 'Internal: the sine of the centre''s conformal latitude.';
COMMENT ON COLUMN sharek.network.centre_cos IS 'Internal: the cosine of the centre''s conformal latitude.';
COMMENT ON COLUMN sharek.network.radius_m IS 'Internal: the radius of the plane''s sphere.';
COMMENT ON COLUMN sharek.network.cm_per_m IS 'Internal: road length >= cm_per_m * straight line - slack_cm.';
COMMENT ON COLUMN sharek.network.slack_cm IS 'Internal: covers rounding, and gaps between edges.';
COMMENT ON COLUMN sharek.network.fastest_pace IS 'Internal: the fewest milliseconds that a centimetre takes.';
COMMENT ON COLUMN sharek.network.slowest_pace IS 'Internal: the most milliseconds that a centimetre takes.';
COMMENT ON COLUMN sharek.network.speed_kmh IS 'The speed of all roads, or NULL where each has its own.';
COMMENT ON COLUMN sharek.network.source IS 'The file or table that the network came from.';
COMMENT ON COLUMN sharek.network.imported_at IS 'When it was imported.';
COMMENT ON COLUMN sharek.network.is_demo IS 'Whether `sharek demo` made it, and so may replace it.';
COMMENT ON COLUMN sharek.network.vertices IS 'The number of usable vertices.';
COMMENT ON COLUMN sharek.network.edges IS 'The number of usable edges.';
COMMENT ON COLUMN sharek.network.one_way_edges IS 'How many of the edges are one-way.';
COMMENT ON COLUMN sharek.network.length_km IS 'The length of all edges together.';
COMMENT ON COLUMN sharek.network.mean_hubs IS 'The mean size of a vertex''s label.';
COMMENT ON COLUMN sharek.network.bounds IS 'West, south, east and north, in degrees.';
COMMENT ON COLUMN sharek.network.dropped IS 'What the import left out, with counts.';
COMMENT ON COLUMN sharek.network.only_row IS 'Always true, which keeps the table to one row.';

CREATE TABLE sharek.edge (
    id           integer   PRIMARY KEY,
    source       integer   NOT NULL,
    target       integer   NOT NULL,
    length_cm    integer   NOT NULL,
    forward_cm   integer,
    backward_cm  integer,
    forward_ms   integer,
    backward_ms  integer,
    line         geometry(LineString)       NOT NULL,
    geom         geometry(LineString, 4326) NOT NULL,
    source_marks integer[] NOT NULL,
    target_marks integer[] NOT NULL
) WITH (autovacuum_vacuum_insert_threshold = -1);
-- Nothing snaps to a zero-length edge: a position on it would be at both of its vertices at once.
CREATE INDEX edge_line ON sharek.edge USING gist (line) WHERE length_cm > 0;
CREATE INDEX edge_without_length ON sharek.edge (id) WHERE length_cm = 0;

COMMENT ON TABLE sharek.edge IS 'The usable roads. Ids are SHAREK''s own, and change with every import.';
COMMENT ON COLUMN sharek.edge.id IS 'The edge.';
COMMENT ON COLUMN sharek.edge.source IS 'The vertex at the start of the line.';
COMMENT ON COLUMN sharek.edge.target IS 'The vertex at the end of the line.';
COMMENT ON COLUMN sharek.edge.length_cm IS 'The geodesic length.';
COMMENT ON COLUMN sharek.edge.forward_cm IS 'The length from source to target; NULL if that is forbidden.';
COMMENT ON COLUMN sharek.edge.backward_cm IS 'The length from target to source; NULL if that is forbidden.';
COMMENT ON COLUMN sharek.edge.forward_ms IS 'The time from source to target; NULL if forbidden, or with one speed for all roads.';
COMMENT ON COLUMN sharek.edge.backward_ms IS 'The time from target to source; NULL if forbidden, or with one speed for all roads.';
COMMENT ON COLUMN sharek.edge.line IS 'Internal: the road in the network''s plane, in metres.';
COMMENT ON COLUMN sharek.edge.geom IS 'The road in WGS 84.';
COMMENT ON COLUMN sharek.edge.source_marks IS 'Internal: the source''s lengths from (odd) and to (even) 16 landmarks; then its times, if roads have their own speeds.';
COMMENT ON COLUMN sharek.edge.target_marks IS 'Internal: the same for the target.';

-- The hub labels of an edge's two ends, merged. With them a position is just an edge and an offset, so a
-- driver's row holds no label and a move rewrites very little.
CREATE TABLE sharek._label (
    kind        integer   NOT NULL,  -- 1: lengths to hubs, 2: from hubs; 3 and 4: the same for times
    edge_id     integer   NOT NULL,
    length_cm   integer   NOT NULL,
    source_side integer,             -- the edge's cost in the direction that this kind uses at the source
    target_side integer,             -- and at the target; NULL where that direction is forbidden
    hubs        integer[] NOT NULL,
    near        integer[] NOT NULL,  -- the cost at the end that is nearer to the hub; sorted
    skew        integer[] NOT NULL,  -- the cost at the source less that at the target; ±2^30 if one lacks it
    PRIMARY KEY (kind, edge_id)
) WITH (toast_tuple_target = 8160, autovacuum_vacuum_insert_threshold = -1);
COMMENT ON TABLE sharek._label IS 'Internal: hub labels.';

CREATE FUNCTION sharek._network() RETURNS sharek.network
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    net sharek.network;
BEGIN
    SELECT * INTO net FROM sharek.network LIMIT 1;
    IF NOT FOUND THEN
        RAISE 'There is no road network yet. Load one with `sharek network import FILE`.' USING ERRCODE = 'SK001';
    END IF;
    RETURN net;
END $$;
