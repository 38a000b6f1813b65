-- The stored traffic.

CREATE OR REPLACE VIEW sharek.traffic AS
SELECT ('{mon,tue,wed,thu,fri,sat,sun}'::text[])[1 + hour / 24] AS weekday, hour % 24 AS hour,
       coalesce(traffic_factors[1 + hour], 1) AS factor, traffic_zone AS time_zone
FROM sharek.settings CROSS JOIN generate_series(0, 167) AS hour;

COMMENT ON VIEW sharek.traffic IS 'A row per hour of the week.';
COMMENT ON COLUMN sharek.traffic.weekday IS 'mon to sun.';
COMMENT ON COLUMN sharek.traffic.hour IS '0 to 23, on the clock of time_zone.';
COMMENT ON COLUMN sharek.traffic.factor IS 'How many seconds a second of free driving takes in that hour.';
COMMENT ON COLUMN sharek.traffic.time_zone IS 'A name like Europe/Rome; NULL if no traffic is stored.';
