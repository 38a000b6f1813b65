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

-- name: offer_stops
-- The points of an offer's route. The other riders' are found by their bookings.
SELECT (o.driver_location::point)[0] AS lon, (o.driver_location::point)[1] AS lat, o.driver_heading AS heading,
       (o.driver_destination::point)[0] AS goal_lon, (o.driver_destination::point)[1] AS goal_lat, (
    SELECT json_agg(json_build_object('lon', spot[0], 'lat', spot[1], 'is_own', via.booking_id IS NULL) ORDER BY via.place)
    FROM ROWS FROM (jsonb_to_recordset(coalesce(o.via, '[{"kind": "pickup"}, {"kind": "drop_off"}]')) AS (kind text, booking_id uuid))
         WITH ORDINALITY AS via (kind, booking_id, place)
    JOIN sharek.match_log AS m
      ON m.id = CASE WHEN via.booking_id IS NULL THEN o.match_id ELSE (SELECT match_id FROM sharek.booking WHERE id = via.booking_id) END
    CROSS JOIN LATERAL (SELECT CASE via.kind WHEN 'pickup' THEN m.origin ELSE m.destination END::point) AS stop (spot)
) AS stops
FROM sharek.offer_log AS o WHERE o.match_id = %(match_id)s AND o.driver_id = %(driver_id)s;

-- name: logged_match
SELECT currency, reason, is_truncated FROM sharek.match_log WHERE id = %(match_id)s;

-- name: logged_offers
SELECT o.driver_id, o.wait, o.price, o.pickup_m, m.rider_trip_m, o.ride_m, o.return_m, o.driver_trip_m, o.driver_heading,
       o.run_id, o.trip_id, o.run_date, o.depart_at, o.pickup_at, o.arrive_at, o.shared_with,
       ARRAY[(o.driver_location::point)[0], (o.driver_location::point)[1]] AS driver_location,
       ARRAY[(o.driver_destination::point)[0], (o.driver_destination::point)[1]] AS driver_destination
FROM sharek.match_log AS m JOIN sharek.offer_log AS o ON o.match_id = m.id
WHERE m.id = %(match_id)s ORDER BY o.wait, o.price, o.driver_id;
