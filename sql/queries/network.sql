-- Replacing the network, and reading it.

-- name: network
SELECT {fields} FROM sharek._network();

-- name: lock_network
-- One import at a time.
SELECT pg_advisory_xact_lock(hashtext('sharek'), hashtext('network'));

-- name: vacuum_network
-- Reclaims the old network, or what a killed import left. A role that does not own the tables skips them.
VACUUM (ANALYZE, SKIP_LOCKED, TRUNCATE false) sharek.network, sharek.edge, sharek._label, sharek.driver;

-- name: defer_drivers
-- Drivers refer to the old network until they are snapped again.
SET CONSTRAINTS sharek.driver_network_id_fkey DEFERRED;

-- name: delete_roads
-- DELETE and not TRUNCATE, so that matches go on with the old network until the commit.
WITH labels AS (DELETE FROM sharek._label) DELETE FROM sharek.edge;

-- name: delete_network
-- Only once the drivers are locked: a registration would wait for this row while the import waits for it.
DELETE FROM sharek.network;

-- name: insert_network
INSERT INTO sharek.network (
    id, centre_lon, centre_sin, centre_cos, radius_m, cm_per_m, slack_cm, fastest_pace, slowest_pace, speed_kmh,
    restrictions, restrictions_passed_over, barriers, barriers_passed_over, no_stopping_edges, attribution,
    source, is_demo, vertices, edges, one_way_edges, length_km, mean_hubs, bounds, dropped, junction_delay
) VALUES (
    gen_random_uuid(), %(centre_lon)s, %(centre_sin)s, %(centre_cos)s, %(radius_m)s, %(cm_per_m)s, %(slack_cm)s,
    %(fastest_pace)s, %(slowest_pace)s, %(speed_kmh)s,
    %(restrictions)s, %(restrictions_passed_over)s, %(barriers)s, %(barriers_passed_over)s, %(no_stopping_edges)s,
    %(attribution)s, %(source)s, %(is_demo)s, %(vertices)s, %(edges)s,
    %(one_way_edges)s, %(length_km)s, %(mean_hubs)s, %(bounds)s, %(dropped)s::jsonb, %(junction_delay)s
);

-- name: copy_edges
COPY sharek.edge (
    id, source, target, length_cm, forward_cm, backward_cm, forward_ms, backward_ms, source_junction, target_junction,
    source_marks, target_marks, no_stopping, is_fast, line, geom, arcs, restrictions
) FROM STDIN (FORMAT binary);

-- name: copy_labels
COPY sharek._label (kind, edge_id, length_cm, source_side, target_side, hubs, near, skew) FROM STDIN (FORMAT binary);

-- name: try_to_lock_fleet
SELECT sharek._try_fleet_lock();

-- name: fleet_lock_holders
SELECT DISTINCT pid FROM pg_locks
WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND relation = 'sharek.driver'::regclass AND granted AND mode <> 'AccessShareLock' AND pid <> pg_backend_pid()
ORDER BY pid;

-- name: unfit_ids
SELECT ARRAY(SELECT id FROM sharek._trip WHERE problem IS NOT NULL) AS unfit_trips,
       ARRAY(SELECT id FROM sharek._standing WHERE problem IS NOT NULL) AS unfit_requests,
       ARRAY(SELECT id FROM sharek._shift WHERE problem IS NOT NULL) AS unfit_shifts;

-- name: fleet_that_fits
-- How many an import leaves, under the names of its losses.
SELECT (SELECT count(*) FROM sharek.driver) AS removed_drivers,
       (SELECT count(*) FROM sharek.booking WHERE sharek._is_live_booking(state)) AS cancelled_bookings,
       (SELECT count(*) FROM sharek._trip WHERE problem IS NULL) AS unfit_trips,
       (SELECT count(*) FROM sharek._standing WHERE problem IS NULL) AS unfit_requests,
       (SELECT count(*) FROM sharek._shift WHERE problem IS NULL AND leave_at > sharek._now()) AS unfit_shifts;

-- name: has_own_data
-- Whether there is a network, a driver, a trip or a shift that the demo did not make.
SELECT EXISTS (SELECT FROM sharek.network WHERE NOT is_demo)
    OR EXISTS (SELECT FROM sharek.driver WHERE NOT is_demo AND simulation IS NULL)
    OR EXISTS (SELECT FROM sharek._trip WHERE NOT is_demo)
    OR EXISTS (SELECT FROM sharek._shift WHERE NOT is_demo);

-- name: refit_stops
SELECT sharek._refit_stops();

-- name: drop_demo
SELECT sharek._drop_demo();

-- name: driver_ids
SELECT id FROM sharek.driver ORDER BY id;

-- name: trip_ids
SELECT id FROM sharek._trip ORDER BY id;

-- name: refit_drivers
SELECT id, message FROM sharek._refit_drivers(%(ids)s);

-- name: refit_trips
SELECT id, message FROM sharek._refit_trips(%(ids)s);

-- name: refit_bookings
SELECT id FROM sharek._refit_bookings() AS id;

-- name: dismiss
SELECT id FROM sharek._leave_road(%(ids)s, 'network_replaced') AS id;

-- name: late_bookings
SELECT id, late_for FROM sharek.booking
WHERE sharek._is_live_booking(state) AND late_for IS NOT NULL ORDER BY ready_at, id;

-- name: path
SELECT geom, line, length_cm, from_cm, to_cm
FROM sharek._path(%(from_lon)s, %(from_lat)s, %(heading)s, %(from_stop)s,
                  %(to_lon)s, %(to_lat)s, %(to_stop)s, %(fastest)s, %(snaps_anywhere)s);

-- name: points_on_roads
SELECT lon, lat FROM sharek._points_on_roads(%(edge_fractions)s, %(line_fractions)s);
