-- Views for analysts. All leave simulations out. Hours follow the session's time zone.

CREATE OR REPLACE VIEW sharek.demand_by_hour AS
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

CREATE OR REPLACE VIEW sharek.unserved_demand AS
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

CREATE OR REPLACE VIEW sharek.offers_by_hour AS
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

CREATE OR REPLACE VIEW sharek.phases_by_hour AS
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
COMMENT ON COLUMN sharek.phases_by_hour.phase IS
    '0: snapping and the rider''s trip; 1: the spatial index; 2: price bound; 3: road distances and the skyline.';
COMMENT ON COLUMN sharek.phases_by_hour.mean_drivers_in IS 'Drivers before the phase.';
COMMENT ON COLUMN sharek.phases_by_hour.mean_drivers_out IS 'Drivers after the phase.';
COMMENT ON COLUMN sharek.phases_by_hour.mean_time IS 'The mean time in the phase.';
COMMENT ON COLUMN sharek.phases_by_hour.p99_time IS '99 in 100 requests spent no longer in it.';

CREATE OR REPLACE VIEW sharek.bookings_by_hour AS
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

CREATE OR REPLACE VIEW sharek.savings_by_day AS
SELECT completed_at::date AS day,
       count(*) AS rides,
       sum(rider_trip_m) / 1000 AS rider_km,
       sum(detour_m) / 1000 AS detour_km,
       sum(rider_trip_m - detour_m) / 1000 AS saved_km
FROM sharek.booking WHERE state = 'completed' AND simulation IS NULL GROUP BY 1;

COMMENT ON VIEW sharek.savings_by_day IS 'Kilometres saved by completed rides, against each rider driving alone.';
COMMENT ON COLUMN sharek.savings_by_day.day IS 'The day of the drop-off.';
COMMENT ON COLUMN sharek.savings_by_day.rides IS 'Completed bookings.';
COMMENT ON COLUMN sharek.savings_by_day.rider_km IS 'The riders'' own trips.';
COMMENT ON COLUMN sharek.savings_by_day.detour_km IS 'The drivers'' detours.';
COMMENT ON COLUMN sharek.savings_by_day.saved_km IS 'rider_km - detour_km. Long detours can make it negative.';

CREATE OR REPLACE VIEW sharek.seats_by_day AS
WITH booked AS (
    SELECT coalesce(trip_id, run_id::text) AS trip_id,  -- An erased driver's runs count too.
           run_date AS day, count(*) AS bookings, sum(party_size) AS seats,
           max(run_seats) AS run_seats, bool_and(state = 'completed') AS is_over
    FROM sharek.booking WHERE run_date IS NOT NULL AND state <> 'cancelled' GROUP BY 1, 2
), offered AS (
    SELECT id AS trip_id, day, seats
    FROM sharek._trip,
         LATERAL (SELECT greatest(lower(dates), sharek._local(sharek._now(), time_zone)::date) + ahead
                  FROM generate_series(0, 27) AS ahead
                  UNION SELECT day FROM booked GROUP BY day) AS shown (day)
    WHERE sharek._is_offered(problem, time_zone) AND sharek._runs_on(day, dates, weekdays, skip)
)
SELECT day, count(run.seats) AS runs, coalesce(sum(run.seats), 0) AS seats_offered,
       count(booked.trip_id) AS runs_booked,
       coalesce(sum(bookings), 0)::bigint AS bookings, coalesce(sum(booked.seats), 0)::bigint AS seats_booked
FROM offered FULL JOIN booked USING (trip_id, day)
CROSS JOIN LATERAL (SELECT coalesce(CASE WHEN is_over THEN run_seats END, offered.seats, run_seats)) AS run (seats)
GROUP BY day;

COMMENT ON VIEW sharek.seats_by_day IS
    'Seats on planned trips, by local date: the next four weeks of each trip, and every date that has a booking.';
COMMENT ON COLUMN sharek.seats_by_day.day IS 'The date of the departure.';
COMMENT ON COLUMN sharek.seats_by_day.runs IS
    'Runs on that date: those that were booked, and the others of the trips as they now are.';
COMMENT ON COLUMN sharek.seats_by_day.seats_offered IS 'Their seats.';
COMMENT ON COLUMN sharek.seats_by_day.runs_booked IS 'Runs with a booking that was not cancelled.';
COMMENT ON COLUMN sharek.seats_by_day.bookings IS 'Those bookings.';
COMMENT ON COLUMN sharek.seats_by_day.seats_booked IS 'Their riders. A seat that is used twice in a run counts twice.';

CREATE OR REPLACE VIEW sharek.occupancy_by_day AS
SELECT day, count(*) AS runs, sum(rides)::bigint AS rides, sum(riders)::bigint AS riders,
       count(*) FILTER (WHERE is_shared) AS shared_runs,
       avg(riders) AS mean_riders, max(most_on_board) AS most_on_board
FROM (
    SELECT max(at)::date AS day, count(*) / 2 AS rides, sum(greatest(seats, 0)) AS riders,
           max(greatest(on_board, seats)) AS most_on_board, max(parties) > 1 AS is_shared
    FROM (
        SELECT b.run_id, stop.at, stop.seats,
               sum(stop.seats) OVER so_far AS on_board, sum(sign(stop.seats)) OVER so_far AS parties
        FROM sharek.booking AS b,
             LATERAL (VALUES (b.picked_up_at, b.party_size), (b.completed_at, -b.party_size)) AS stop (at, seats)
        WHERE b.state = 'completed' AND b.simulation IS NULL
        WINDOW so_far AS (PARTITION BY b.run_id ORDER BY stop.at, stop.seats)
    ) AS stop GROUP BY run_id
) AS run GROUP BY day;

COMMENT ON VIEW sharek.occupancy_by_day IS 'How full the runs were that completed a ride.';
COMMENT ON COLUMN sharek.occupancy_by_day.day IS 'The day of the run''s last drop-off.';
COMMENT ON COLUMN sharek.occupancy_by_day.runs IS 'Runs with a completed ride.';
COMMENT ON COLUMN sharek.occupancy_by_day.rides IS 'Completed bookings.';
COMMENT ON COLUMN sharek.occupancy_by_day.riders IS 'The people that those carried.';
COMMENT ON COLUMN sharek.occupancy_by_day.shared_runs IS 'Runs on which two parties were on board together.';
COMMENT ON COLUMN sharek.occupancy_by_day.mean_riders IS 'riders / runs.';
COMMENT ON COLUMN sharek.occupancy_by_day.most_on_board IS 'The most riders in one car at once.';
