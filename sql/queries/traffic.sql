-- Traffic, and the drives that it is fitted to.

-- name: timing
SELECT to_json(sharek._timing(settings)) FROM sharek.settings;

-- name: traffic
SELECT traffic_factors, traffic_zone FROM sharek.settings;

-- name: set_traffic
UPDATE sharek.settings
SET traffic_zone = %(time_zone)s, traffic_factors = %(factors)s::float8[],
    (fastest_factor, slowest_factor) = (SELECT least(1, min(factor)), greatest(1, max(factor))
                                        FROM unnest(%(factors)s::float8[]) AS factor);

-- name: knows_zone
SELECT sharek._zone(%(time_zone)s) IS NOT NULL;

-- name: retime_runs
SELECT sharek._retime_runs();

-- name: drive
SELECT {fields} FROM sharek._drive(point(%(lon)s, %(lat)s), point(%(goal_lon)s, %(goal_lat)s), %(leave_at)s);

-- name: free_drives
SELECT (drive).free_ms, (drive).problem
FROM (
    SELECT n, sharek._free_drive(point(lon, lat), point(goal_lon, goal_lat), %(at_stops)s) AS drive
    FROM unnest(%(lons)s::float8[], %(lats)s::float8[], %(goal_lons)s::float8[], %(goal_lats)s::float8[])
         WITH ORDINALITY AS given (lon, lat, goal_lon, goal_lat, n)
    OFFSET 0  -- so that each is measured once
) AS measured
ORDER BY n;

-- name: direct_rides
-- The latest completed rides during which the car stopped for nobody else, but at their own two places.
SELECT id, picked_up_at, completed_at, origin::point, destination::point
FROM sharek.booking AS ride
WHERE state = 'completed' AND NOT is_presumed AND simulation IS NULL AND origin IS NOT NULL AND NOT EXISTS (
    SELECT FROM sharek.booking AS other
    CROSS JOIN LATERAL (VALUES (other.picked_up_at, other.origin::point),
                               (other.completed_at, other.destination::point)) AS stop (at, place)
    WHERE other.run_id = ride.run_id AND other.is_shared AND other.state = 'completed'
      AND stop.at > ride.picked_up_at AND stop.at < ride.completed_at
      AND (stop.place ~= ride.origin::point OR stop.place ~= ride.destination::point) IS NOT TRUE)
ORDER BY ready_at DESC LIMIT %(limit)s;
