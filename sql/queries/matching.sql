-- A match, and its log. `request` is the handle that opening it returned.

-- name: first_rings
SELECT opened, snap_s, (ring).* FROM sharek._first_rings(%(terms)s, %(nearby)s);

-- name: first_planned_ring
SELECT opened, snap_s, (ring).* FROM sharek._first_planned_ring(%(terms)s, %(nearby)s);

-- name: ring
SELECT * FROM sharek._ring(%(request)s, %(is_live)s, %(wait_ms)s, %(detour_cm)s);

-- name: legs_by_hubs
SELECT leg, cost FROM sharek._legs_by_hubs(%(network_id)s, %(fans)s, %(legs)s);

-- name: legs_by_roads
SELECT leg, cost
FROM sharek._legs_by_roads(%(network_id)s, json_populate_record(NULL::sharek._fan, %(fans)s::json -> 0));

-- name: any_comes
SELECT sharek._any_comes(%(request)s, %(first_ms)s, %(last_ms)s, %(party_size)s, %(excluded)s, %(by_tags)s);

-- name: survey
SELECT sharek._survey(%(request)s);

-- name: log_match
SELECT sharek._log(%(entry)s);

-- name: offered_route
SELECT (driver_location::point)[0] AS lon, (driver_location::point)[1] AS lat, driver_heading AS heading,
       (driver_destination::point)[0] AS goal_lon, (driver_destination::point)[1] AS goal_lat,
       sharek._route_stops(via, origin, destination) AS stops,
       EXISTS (SELECT FROM sharek.booking WHERE (match_id, driver_id) = (offer.match_id, offer.driver_id)
                                            AND sharek._is_agreed(state)) AS is_agreed
FROM sharek.offer_log AS offer JOIN sharek.match_log ON id = match_id
WHERE match_id = %(match_id)s AND driver_id = %(driver_id)s;

-- name: logged_match
SELECT currency, reason, is_truncated FROM sharek.match_log WHERE id = %(match_id)s;

-- name: logged_offers
SELECT driver_id, wait, price, pickup_m, rider_trip_m, ride_m, return_m, driver_trip_m, driver_heading,
       run_id, trip_id, run_date, depart_at, pickup_at, arrive_at, shared_with,
       ARRAY[(driver_location::point)[0], (driver_location::point)[1]] AS driver_location,
       ARRAY[(driver_destination::point)[0], (driver_destination::point)[1]] AS driver_destination
FROM sharek.match_log JOIN sharek.offer_log ON match_id = id
WHERE id = %(match_id)s ORDER BY wait, price, driver_id;
