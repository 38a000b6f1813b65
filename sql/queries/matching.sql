-- A match, and its log. `request` is the handle that opening it returned. Lists of ids come a line each.

-- name: first_rings
SELECT sharek._first_rings(%(origin)s, %(destination)s, %(ready_at)s, %(max_wait_ms)s, %(max_price)s, %(max_arrival_ms)s,
                           %(party_size)s, string_to_array(%(excluded)s, chr(10)), %(shares)s, %(nearby)s, %(size)s) AS rings;

-- name: live_ring
SELECT sharek._live_ring(%(request)s, %(after_ms)s, %(until_ms)s, %(size)s, %(max_cm)s) AS ring;

-- name: planned_ring
SELECT sharek._planned_ring(%(request)s, %(after_cm)s, %(until_cm)s, %(size)s, %(max_cm)s, %(wait_ms)s) AS ring;

-- name: first_positions
SELECT about, packed, names
FROM sharek._first_positions(%(origin)s, %(destination)s, %(ready_at)s, %(max_wait_ms)s, %(max_price)s, %(max_arrival_ms)s,
                             %(party_size)s, string_to_array(%(excluded)s, chr(10)), %(shares)s, %(nearby)s, %(nearby_trips)s, %(size)s);

-- name: live_positions
SELECT ring, packed, names
FROM sharek._live_positions(sharek._with_trip(%(request)s, %(trip_cm)s, %(trip_ms)s), %(after_ms)s, %(until_ms)s, %(size)s, %(max_cm)s);

-- name: planned_positions
SELECT sharek._planned_positions(sharek._with_trip(%(request)s, %(trip_cm)s, %(trip_ms)s),
                                 %(after_cm)s, %(until_cm)s, %(size)s, %(max_cm)s, %(wait_ms)s) AS ring;

-- name: why_no_offer
SELECT sharek._why_no_offer(sharek._with_trip(%(request)s, %(trip_cm)s, %(trip_ms)s), %(max_wait_ms)s,
                            string_to_array(%(tried)s, chr(10))::uuid[]) AS reason;

-- name: survey
SELECT sharek._survey(sharek._with_trip(%(request)s, %(trip_cm)s, %(trip_ms)s));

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
SELECT currency, reason FROM sharek.match_log WHERE id = %(match_id)s;

-- name: logged_offers
SELECT o.driver_id, o.wait, o.price, o.pickup_m, m.rider_trip_m, o.ride_m, o.return_m, o.driver_trip_m, o.driver_heading,
       o.run_id, o.trip_id, o.run_date, o.depart_at, o.pickup_at, o.arrive_at, o.shared_with,
       ARRAY[(o.driver_location::point)[0], (o.driver_location::point)[1]] AS driver_location,
       ARRAY[(o.driver_destination::point)[0], (o.driver_destination::point)[1]] AS driver_destination
FROM sharek.match_log AS m JOIN sharek.offer_log AS o ON o.match_id = m.id
WHERE m.id = %(match_id)s ORDER BY o.wait, o.driver_id;
