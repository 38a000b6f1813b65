-- What an import reports about its roads, and whom a map of them credits.

ALTER TABLE sharek.network
    ADD restrictions             integer NOT NULL DEFAULT 0,
    ADD restrictions_passed_over integer NOT NULL DEFAULT 0,
    ADD barriers                 integer NOT NULL DEFAULT 0,
    ADD barriers_passed_over     integer NOT NULL DEFAULT 0,
    ADD no_stopping_edges        integer NOT NULL DEFAULT 0,
    ADD attribution              text;

COMMENT ON COLUMN sharek.network.restrictions IS 'How many turn restrictions routes obey.';
COMMENT ON COLUMN sharek.network.restrictions_passed_over IS 'How many were conditional, for other vehicles, broken, or on roads that were left out.';
COMMENT ON COLUMN sharek.network.barriers IS 'How many barriers stop cars.';
COMMENT ON COLUMN sharek.network.barriers_passed_over IS 'How many were open to cars, or on roads that were left out.';
COMMENT ON COLUMN sharek.network.no_stopping_edges IS 'On how many of the edges no rider gets in or out.';
COMMENT ON COLUMN sharek.network.attribution IS 'The credit that a map of these roads must show, or NULL.';

-- Of a stored network only the name is known: an extract's, or that of a table of osm2pgrouting, osm2po or Geofabrik.
UPDATE sharek.network SET attribution = '© OpenStreetMap contributors'
WHERE source ~* '(\.pbf|[._]ways|_2po_4pgr)$|(^|[^a-z])osm(nx|2po|2pgrouting)?([^a-z]|$)';
