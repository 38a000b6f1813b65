-- A match, and its log. `request` is the handle that opening it returned.
-- A prepared statement takes it as text, or it would fail once its type had been dropped and made again.

-- name: first_rings
/* prepared */
SELECT opened, snap_s, (ring).* FROM sharek._first_rings(%(terms)s, %(nearby)s);

-- name: first_planned_ring
/* prepared */
SELECT opened, snap_s, (ring).* FROM sharek._first_planned_ring(%(terms)s, %(nearby)s);

-- name: ring
/* prepared */
SELECT * FROM sharek._later_ring(%(request)s::text::sharek._request, %(is_live)s, %(wait_ms)s, %(detour_cm)s);

-- name: legs_by_hubs
/* prepared */
SELECT leg, cost FROM sharek._legs_by_hubs(%(network_id)s, %(fans)s, %(legs)s);

-- name: legs_by_roads
SELECT leg, cost
FROM sharek._legs_by_roads(%(network_id)s, json_populate_record(NULL::sharek._fan, %(fans)s::json -> 0));

-- name: any_comes
/* prepared */
SELECT sharek._any_comes(%(request)s::text::sharek._request, %(first_ms)s, %(last_ms)s,
                         %(party_size)s, %(excluded)s, %(by_tags)s);

-- name: survey
SELECT sharek._survey(%(request)s);

-- name: log_match
/* prepared */
SELECT sharek._log(convert_from(%(asked)s, 'UTF8')::json, convert_from(%(offers)s, 'UTF8')::json);

-- name: offered_route
SELECT driver_location::point, driver_destination::point, driver_heading,
       sharek._route_stops(via, origin, destination) AS stops,
       EXISTS (SELECT FROM sharek.booking WHERE (match_id, driver_id) = (offer.match_id, offer.driver_id)
                                            AND sharek._is_agreed(state)) AS is_agreed
FROM sharek.offer_log AS offer JOIN sharek.match_log ON id = match_id
WHERE match_id = %(match_id)s AND driver_id = %(driver_id)s;

-- name: logged_match
SELECT currency, reason, is_truncated FROM sharek.match_log WHERE id = %(match_id)s;

-- name: logged_offers
SELECT {fields} FROM (
    SELECT id, offer_log.*, rider_trip_m, ARRAY[]::text[] AS stops
    FROM sharek.match_log JOIN sharek.offer_log ON match_id = id
) AS offer
WHERE id = %(match_id)s ORDER BY wait, price, driver_id;
