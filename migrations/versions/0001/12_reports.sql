-- Views for analysts. All leave simulations out. Hours follow the session's time zone.

CREATE VIEW sharek.demand_by_hour AS
SELECT date_trunc('hour', requested_at) AS hour,
       count(*) AS requests,
       count(*) FILTER (WHERE offers > 0) AS served,
       avg((offers > 0)::integer) AS share_served
FROM sharek.match_log WHERE simulation IS NULL GROUP BY 1;

COMMENT ON VIEW sharek.demand_by_hour IS 'Requests, and how many got an offer.';
COMMENT ON COLUMN sharek.demand_by_hour.hour IS 'The start of the hour.';
COMMENT ON COLUMN sharek.demand_by_hour.requests IS 'Requests made.';
COMMENT ON COLUMN sharek.demand_by_hour.served IS 'Requests with at least one offer.';
COMMENT ON COLUMN sharek.demand_by_hour.share_served IS 'served / requests.';

CREATE VIEW sharek.unserved_demand AS
SELECT row_number() OVER (ORDER BY lon, lat, reason)::integer AS id,
       ST_MakeEnvelope(lon / 100, lat / 100, (lon + 1) / 100, (lat + 1) / 100, 4326)::geometry(Polygon, 4326) AS area,
       reason, count(*) AS requests, max(requested_at) AS last_at
FROM sharek.match_log, floor(ST_X(origin) * 100) AS lon, floor(ST_Y(origin) * 100) AS lat
WHERE offers = 0 AND simulation IS NULL GROUP BY lon, lat, reason;

COMMENT ON VIEW sharek.unserved_demand IS 'Where riders got no offer, and why.';
COMMENT ON COLUMN sharek.unserved_demand.id IS 'A row number, for GIS programs that want a key.';
COMMENT ON COLUMN sharek.unserved_demand.area IS 'The cell of 0.01° (about 1 km) that holds the origins.';
COMMENT ON COLUMN sharek.unserved_demand.reason IS 'The limit in the way, as in match_log.reason.';
COMMENT ON COLUMN sharek.unserved_demand.requests IS 'Requests without an offer.';
COMMENT ON COLUMN sharek.unserved_demand.last_at IS 'The latest of them.';

CREATE VIEW sharek.offers_by_hour AS
SELECT date_trunc('hour', m.requested_at) AS hour, m.currency,
       count(*) AS offers,
       percentile_disc(0.5) WITHIN GROUP (ORDER BY o.wait) AS median_wait,
       percentile_disc(0.9) WITHIN GROUP (ORDER BY o.wait) AS p90_wait,
       percentile_disc(0.5) WITHIN GROUP (ORDER BY o.price) AS median_price,
       percentile_disc(0.9) WITHIN GROUP (ORDER BY o.price) AS p90_price
FROM sharek.match_log AS m JOIN sharek.offer_log AS o ON o.match_id = m.id
WHERE m.simulation IS NULL GROUP BY 1, 2;

COMMENT ON VIEW sharek.offers_by_hour IS 'The waits and prices that were offered.';
COMMENT ON COLUMN sharek.offers_by_hour.hour IS 'The start of the hour.';
COMMENT ON COLUMN sharek.offers_by_hour.currency IS 'The currency of the prices.';
COMMENT ON COLUMN sharek.offers_by_hour.offers IS 'Offers made.';
COMMENT ON COLUMN sharek.offers_by_hour.median_wait IS 'Half of the offers wait no longer.';
COMMENT ON COLUMN sharek.offers_by_hour.p90_wait IS 'Nine in ten wait no longer.';
COMMENT ON COLUMN sharek.offers_by_hour.median_price IS 'Half of the offers cost no more.';
COMMENT ON COLUMN sharek.offers_by_hour.p90_price IS 'Nine in ten cost no more.';

CREATE VIEW sharek.phases_by_hour AS
SELECT date_trunc('hour', requested_at) AS hour, phase,
       avg(drivers_in) AS mean_drivers_in,
       avg(drivers_out) AS mean_drivers_out,
       avg(spent) AS mean_time,
       percentile_disc(0.99) WITHIN GROUP (ORDER BY spent) AS p99_time
FROM sharek.match_log
CROSS JOIN LATERAL (VALUES
    (0, NULL, NULL, snap_time),
    (1, fleet_size, phase_1_kept, phase_1_time),
    (2, phase_1_kept, phase_2_kept, phase_2_time),
    (3, phase_2_kept, offers, phase_3_time)
) AS p (phase, drivers_in, drivers_out, spent)
WHERE simulation IS NULL GROUP BY 1, 2;

COMMENT ON VIEW sharek.phases_by_hour IS 'Pruning and latency, a row per hour and phase.';
COMMENT ON COLUMN sharek.phases_by_hour.hour IS 'The start of the hour.';
COMMENT ON COLUMN sharek.phases_by_hour.phase IS '0: snapping and the rider''s trip; 1: the spatial index; 2: price bound; 3: road distances and the skyline.';
COMMENT ON COLUMN sharek.phases_by_hour.mean_drivers_in IS 'Drivers before the phase.';
COMMENT ON COLUMN sharek.phases_by_hour.mean_drivers_out IS 'Drivers after the phase.';
COMMENT ON COLUMN sharek.phases_by_hour.mean_time IS 'The mean time in the phase.';
COMMENT ON COLUMN sharek.phases_by_hour.p99_time IS '99 in 100 requests spent no longer in it.';

CREATE VIEW sharek.bookings_by_hour AS
SELECT date_trunc('hour', m.requested_at) AS hour,
       count(*) AS served,
       sum(m.offers) AS offers,
       count(b.match_id) AS booked,
       avg((b.match_id IS NOT NULL)::integer) AS share_booked,
       count(*) FILTER (WHERE b.is_completed) AS completed,
       count(*) FILTER (WHERE b.is_cancelled) AS cancelled
FROM sharek.match_log AS m
LEFT JOIN (
    SELECT match_id, bool_or(state = 'completed') AS is_completed, bool_and(state = 'cancelled') AS is_cancelled
    FROM sharek.booking GROUP BY match_id
) AS b ON b.match_id = m.id
WHERE m.offers > 0 AND m.simulation IS NULL GROUP BY 1;

COMMENT ON VIEW sharek.bookings_by_hour IS 'How offers turn into bookings, by the hour of the request.';
COMMENT ON COLUMN sharek.bookings_by_hour.hour IS 'The start of the hour.';
COMMENT ON COLUMN sharek.bookings_by_hour.served IS 'Requests with at least one offer.';
COMMENT ON COLUMN sharek.bookings_by_hour.offers IS 'Offers made.';
COMMENT ON COLUMN sharek.bookings_by_hour.booked IS 'Requests for which an offer was booked.';
COMMENT ON COLUMN sharek.bookings_by_hour.share_booked IS 'booked / served.';
COMMENT ON COLUMN sharek.bookings_by_hour.completed IS 'Requests whose ride was completed.';
COMMENT ON COLUMN sharek.bookings_by_hour.cancelled IS 'Requests whose every booking was cancelled.';

CREATE VIEW sharek.savings_by_day AS
SELECT b.completed_at::date AS day,
       count(*) AS rides,
       sum(m.rider_trip_m) / 1000 AS rider_km,
       sum(o.detour_m) / 1000 AS detour_km,
       sum(m.rider_trip_m - o.detour_m) / 1000 AS saved_km
FROM sharek.booking AS b
JOIN sharek.offer_log AS o USING (match_id, driver_id)
JOIN sharek.match_log AS m ON m.id = b.match_id
WHERE b.state = 'completed' AND m.simulation IS NULL GROUP BY 1;

COMMENT ON VIEW sharek.savings_by_day IS 'Kilometres saved by completed rides, against each rider driving alone.';
COMMENT ON COLUMN sharek.savings_by_day.day IS 'The day of the drop-off.';
COMMENT ON COLUMN sharek.savings_by_day.rides IS 'Completed bookings.';
COMMENT ON COLUMN sharek.savings_by_day.rider_km IS 'The riders'' own trips.';
COMMENT ON COLUMN sharek.savings_by_day.detour_km IS 'The drivers'' detours.';
COMMENT ON COLUMN sharek.savings_by_day.saved_km IS 'rider_km - detour_km. Long detours can make it negative.';
