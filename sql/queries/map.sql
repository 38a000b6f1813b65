-- What the map draws, each as JSON text.

-- name: roads_within
SELECT sharek._roads_within(%(west)s, %(south)s, %(east)s, %(north)s);

-- name: driver_positions
-- [id, lon, lat, status] of every driver.
SELECT coalesce(json_agg(json_build_array(
    id, (location::point)[0]::numeric(9, 6), (location::point)[1]::numeric(9, 6), status)), '[]')::text
FROM sharek.fleet;

-- name: departures
-- Of the hour from `since`, or else from now.
SELECT sharek._departures(since, since + interval '1 hour')::text
FROM coalesce(%(since)s::timestamptz, sharek._now()) AS since;
