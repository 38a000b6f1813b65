-- Bookings that are live become private rides of their driver's run. The functions here are still those of 0001.

UPDATE sharek.booking AS b SET
    run_id = coalesce((SELECT run_id FROM sharek.driver WHERE id = b.driver_id), gen_random_uuid()),
    pickup_by = b.confirmed_at + m.max_wait, arrive_by = b.confirmed_at + m.max_arrival, detour_m = o.detour_m
FROM sharek.offer_log AS o JOIN sharek.match_log AS m ON m.id = o.match_id
WHERE b.state IN ('confirmed', 'picked_up') AND (o.match_id, o.driver_id) = (b.match_id, b.driver_id);

UPDATE sharek.driver AS d SET parties = 1, is_closed = true,
    has_arrived = d.reported_at IS NOT NULL AND sharek._ground_m(n.radius_m, d.xy, d.goal_xy) <= s.arrival_m
FROM sharek.booking AS b, sharek.network AS n, sharek.settings AS s
WHERE b.run_id = d.run_id;

INSERT INTO sharek._stop (
    run_id, place, booking_id, seats, ready_ms, due_ms, onward_cm, onward_ms, edge_id, offset_cm, xy, marks, location, kind)
SELECT run_id, row_number() OVER ride, booking_id, seats, floor(extract(epoch FROM ready_at) * 1000), floor(extract(epoch FROM due_at) * 1000),
       sharek._cost(false, edge_id, offset_cm, lead(edge_id, 1, goal_edge_id) OVER ride, lead(offset_cm, 1, goal_offset_cm) OVER ride),
       sharek._time_ms(is_timed, pace, edge_id, offset_cm, lead(edge_id, 1, goal_edge_id) OVER ride, lead(offset_cm, 1, goal_offset_cm) OVER ride),
       edge_id, offset_cm, xy, marks, location, kind
FROM (
    SELECT b.run_id, b.id AS booking_id, stop.*, snapped.*, d.goal_edge_id, d.goal_offset_cm,
           net.speed_kmh IS NULL AS is_timed, net.fastest_pace AS pace
    FROM sharek.booking AS b
    JOIN sharek.match_log AS m ON m.id = b.match_id
    LEFT JOIN sharek.driver AS d ON d.id = b.driver_id
    CROSS JOIN sharek.network AS net
    CROSS JOIN LATERAL (VALUES
        ('pickup', m.origin, m.party_size, b.confirmed_at, b.pickup_by),
        ('drop_off', m.destination, -m.party_size, NULL, b.arrive_by)
    ) AS stop (kind, location, seats, ready_at, due_at)
    CROSS JOIN sharek._snap(net, ST_X(stop.location), ST_Y(stop.location)) AS snapped
    WHERE b.state = 'confirmed' OR b.state = 'picked_up' AND stop.kind = 'drop_off'
) AS stop
WINDOW ride AS (PARTITION BY booking_id ORDER BY seats DESC);
