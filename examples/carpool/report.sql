-- A month by ward. A kilometre is saved if somebody would have driven it alone, and nobody did.
SELECT ward, sum(shifts) AS shifts, sum(cars) AS cars, sum(unserved) AS unserved,
       round(sum(alone_m - driven_m) / 1000)::integer AS saved_km, sum(balance) AS balance
FROM sharek.ledger
JOIN employee ON badge = person_id
WHERE day >= :first_day AND day < :first_day + interval '1 month'
GROUP BY ward
ORDER BY ward
