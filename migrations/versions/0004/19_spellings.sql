-- Each id and tag that is not plain ASCII, with its normal form. 20_ids.sql goes on from here.

CREATE TEMPORARY TABLE named ON COMMIT DROP AS
SELECT DISTINCT kind, list, stored COLLATE "C"
FROM (  -- No two in one `list` can ever become one.
    SELECT 'person', 'drivers', id FROM sharek.driver
    UNION ALL SELECT 'person', CASE WHEN driver_id ~ '[^ -~]' THEN match_id::text END, driver_id FROM sharek.offer_log
    UNION ALL SELECT 'person', NULL, rider_id FROM sharek.match_log
    UNION ALL SELECT 'person', NULL, driver_id FROM sharek._trip
    UNION ALL SELECT 'person', NULL, driver_id FROM sharek._dated_run
    UNION ALL SELECT 'person', NULL, rider_id FROM sharek._standing
    UNION ALL SELECT 'trip', 'trips', id FROM sharek._trip
    UNION ALL SELECT 'standing request', 'requests', id FROM sharek._standing
    UNION ALL SELECT NULL, NULL, trip_id FROM sharek.offer_log
    UNION ALL SELECT NULL, NULL, trip_id FROM sharek.driver
    UNION ALL SELECT NULL, NULL, unnest(tags || requires) FROM sharek.driver
    UNION ALL SELECT NULL, NULL, unnest(tags || requires) FROM sharek._trip
    UNION ALL SELECT NULL, NULL, unnest(tags || requires) FROM sharek.match_log
    UNION ALL SELECT NULL, NULL, unnest(tags || requires || exclude || declined) FROM sharek._standing
    UNION ALL SELECT NULL, NULL, unnest(ARRAY[trip_id, request_id]) FROM sharek.booking
    UNION ALL SELECT NULL, NULL, unnest(ARRAY[trip_id, request_id, driver_id, rider_id]) FROM sharek._event
) AS everywhere (kind, list, stored);

CREATE TEMPORARY TABLE spelling (stored text COLLATE "C" PRIMARY KEY, normal text COLLATE "C") ON COMMIT DROP;
INSERT INTO spelling
SELECT DISTINCT stored, CASE WHEN getdatabaseencoding() = 'UTF8' THEN normalize(stored, NFC) END
FROM named WHERE stored ~ '[^ -~]';
