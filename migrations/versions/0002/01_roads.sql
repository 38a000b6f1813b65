-- Turn restrictions, barriers and roads without stopping. A network that is already stored has none.
-- They are columns and not tables, so that the grants on the network cover them.

ALTER TABLE sharek.edge
    ADD no_stopping     boolean NOT NULL DEFAULT false,
    ADD restrictions    jsonb,
    ADD source_junction integer,
    ADD target_junction integer,
    ADD arcs            jsonb;
COMMENT ON COLUMN sharek.edge.no_stopping IS 'Whether riders are never picked up or dropped off here.';
COMMENT ON COLUMN sharek.edge.restrictions IS 'The turn restrictions that begin here, or NULL. Each has a kind, no or only, and a path of edge ids, with -1 - id for an edge that is driven backward.';
COMMENT ON COLUMN sharek.edge.source_junction IS 'Internal: if turns are restricted at the source, the id that a position exactly there has in place of the edge''s.';
COMMENT ON COLUMN sharek.edge.target_junction IS 'Internal: the same for the target.';
COMMENT ON COLUMN sharek.edge.arcs IS 'Internal: if turns are restricted at either end, the edge''s arcs between the nodes into which its ends are split.';

COMMENT ON COLUMN sharek.driver.edge_id IS 'The edge that the driver is on; or an id past the edges'', exactly on a junction with restricted turns.';
COMMENT ON COLUMN sharek.driver.goal_edge_id IS 'The same for the destination.';

DROP FUNCTION sharek._path, sharek._path_edges, sharek._end_arcs;
