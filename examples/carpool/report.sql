-- A month's rides, by the riders' ward. A kilometre is saved if a rider would have driven it, and no driver did.
SELECT ward,
       count(*) FILTER (WHERE state = 'completed') AS rides,
       count(*) FILTER (WHERE state = 'cancelled') AS cancelled,
       coalesce(sum(price) FILTER (WHERE state = 'completed'), 0) AS fares,
       coalesce(round(sum(rider_trip_m - detour_m) FILTER (WHERE state = 'completed') / 1000), 0)::integer AS saved_km
FROM sharek.booking
JOIN employee ON badge = rider_id
WHERE ready_at >= CAST(:first_day AS timestamp) AT TIME ZONE :zone
  AND ready_at < (:first_day + interval '1 month') AT TIME ZONE :zone
GROUP BY ward
ORDER BY ward
