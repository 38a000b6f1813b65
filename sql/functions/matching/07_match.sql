-- Matching in SQL, without pgRouting or Python. It covers riders who do not share.

CREATE OR REPLACE FUNCTION sharek._milliseconds(what text, span interval) RETURNS integer
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF span NOT BETWEEN '0' AND '24 hours' THEN
        RAISE '% must be from 0 to 24 hours, not %.', what, span USING ERRCODE = 'invalid_parameter_value';
    END IF;
    RETURN floor(extract(epoch FROM span) * 1000);
END $$;

-- Ids or tags in the form in which they are stored. PostgreSQL normalises only in a database that is in UTF-8.
CREATE OR REPLACE FUNCTION sharek._normalized(words text[]) RETURNS text[]
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN getdatabaseencoding() = 'UTF8' THEN normalize(words::text, NFC)::text[] ELSE words END;

CREATE OR REPLACE FUNCTION sharek.match_with(
    origin geometry, destination geometry, max_wait interval, max_price numeric,
    tags text[] DEFAULT '{}', requires text[] DEFAULT '{}', skyline boolean DEFAULT true,
    ready_at timestamptz DEFAULT NULL, arrive_by timestamptz DEFAULT NULL, max_arrival interval DEFAULT NULL,
    party_size integer DEFAULT 1, rider_id text DEFAULT NULL, exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric, trip_id text, run_date date,
                 depart_at timestamptz, pickup_at timestamptz, arrive_at timestamptz)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 3 COST 100000
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    settings sharek.settings := s FROM sharek.settings AS s;
    terms    sharek._terms;
    request  sharek._request;
    runs     sharek._run[];
BEGIN
    IF num_nulls(origin, destination, max_wait, max_price) > 0 THEN
        RETURN;
    ELSIF max_price NOT BETWEEN 0 AND 1e12 THEN
        RAISE 'max_price must be from 0 to 1e12, not %.', max_price USING ERRCODE = 'invalid_parameter_value';
    ELSIF party_size NOT BETWEEN 1 AND 100 THEN
        RAISE 'party_size must be from 1 to 100, not %.', party_size USING ERRCODE = 'invalid_parameter_value';
    ELSIF arrive_by IS NOT NULL AND max_arrival IS NOT NULL THEN
        RAISE 'arrive_by and max_arrival both limit the drop-off. Give only one of them.'
            USING ERRCODE = 'invalid_parameter_value';
    END IF;
    terms := ROW(
        sharek._lon_lat('origin', origin), sharek._lon_lat('destination', destination), ready_at, arrive_by,
        sharek._milliseconds('max_wait', max_wait), max_price, sharek._milliseconds('max_arrival', max_arrival),
        coalesce(party_size, 1), sharek._normalized(array_remove(array_append(exclude, rider_id), NULL)), NULL,
        sharek._normalized(coalesce(tags, '{}')), sharek._normalized(coalesce(requires, '{}')));
    request := sharek._open(terms, sharek._network(), settings);
    IF request.trip_cm IS NULL OR request.wait_ms < 0 THEN
        RETURN;
    END IF;
    runs := sharek._live_runs(request, request.wait_ms, request.detour_cm)
        || CASE WHEN sharek._has_trips()
                THEN (sharek._planned_runs(request, request.wait_ms, request.detour_cm, most => NULL)).runs END;
    RETURN QUERY
    SELECT (run).driver_id COLLATE "default", wait_ms * interval '1 millisecond', amount,
           (run).trip_id COLLATE "default", (run).day, sharek._moment(start_ms),
           sharek._moment(pickup_ms), sharek._moment(sharek._after_stop_ms(request.timing, pickup_ms, request.trip_ms))
    FROM (
        SELECT DISTINCT ON ((run).driver_id) *
        FROM (
            SELECT quote.*, amount,
                   min(amount) OVER (PARTITION BY wait_ms) AS best_as_soon,
                   min(amount) OVER (ORDER BY wait_ms RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS best_sooner
            FROM sharek._quotes(request, runs) AS quote,
                 sharek._price(request.trip_cm + detour_cm, settings.price_per_km, settings.currency_digits) AS amount
            WHERE NOT ((SELECT sharek._has_trips() OR sharek._any_rides(runs, with_riders => false))
                       AND sharek._is_taken(request, run, start_ms, pickup_ms))
        ) AS offer
        WHERE NOT skyline OR amount = best_as_soon AND (best_sooner IS NULL OR amount < best_sooner)
        ORDER BY (run).driver_id, amount, wait_ms, start_ms, (run).trip_id NULLS FIRST
    ) AS chosen
    ORDER BY wait_ms, amount, (run).driver_id;
END $$;
COMMENT ON FUNCTION sharek.match_with IS
    'Like sharek.match_at, with all that a rider who does not share may ask: tags, a deadline, or every offer.';

CREATE OR REPLACE FUNCTION sharek.match_at(
    origin geometry, destination geometry, ready_at timestamptz, max_wait interval, max_price numeric,
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL,
    exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric, trip_id text, run_date date,
                 depart_at timestamptz, pickup_at timestamptz, arrive_at timestamptz)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 3 COST 100000 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT * FROM sharek.match_with(origin, destination, max_wait, max_price, '{}', '{}', true, ready_at, NULL,
                                    max_arrival, party_size, rider_id, exclude)
$$;
COMMENT ON FUNCTION sharek.match_at IS
    'Like sharek.match, for a rider who is ready at a given time (NULL for now), with each offer''s trip and times.';

CREATE OR REPLACE FUNCTION sharek.match_by(
    origin geometry, destination geometry, arrive_by timestamptz, max_wait interval, max_price numeric,
    party_size integer DEFAULT 1, rider_id text DEFAULT NULL, exclude text[] DEFAULT '{}',
    ready_at timestamptz DEFAULT NULL
) RETURNS TABLE (driver_id text, wait interval, price numeric, trip_id text, run_date date,
                 depart_at timestamptz, pickup_at timestamptz, arrive_at timestamptz)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 3 COST 100000 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT * FROM sharek.match_with(origin, destination, max_wait, max_price, '{}', '{}', true, ready_at, arrive_by,
                                    NULL, party_size, rider_id, exclude)
    WHERE arrive_by IS NOT NULL
$$;
COMMENT ON FUNCTION sharek.match_by IS
    'Like sharek.match_at, for a rider who must be dropped off by a given time. '
    'Without ready_at, the wait is how much sooner the pickup is than one that would arrive just then.';

CREATE OR REPLACE FUNCTION sharek.match(
    origin geometry, destination geometry, max_wait interval, max_price numeric,
    max_arrival interval DEFAULT NULL, party_size integer DEFAULT 1, rider_id text DEFAULT NULL,
    exclude text[] DEFAULT '{}'
) RETURNS TABLE (driver_id text, wait interval, price numeric)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 3 COST 100000 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT driver_id, wait, price
    FROM sharek.match_with(origin, destination, max_wait, max_price, '{}', '{}', true, NULL, NULL,
                           max_arrival, party_size, rider_id, exclude)
$$;
COMMENT ON FUNCTION sharek.match(geometry, geometry, interval, numeric, interval, integer, text, text[]) IS
    'The offers that no other beats on both wait and price, soonest first, for a rider who does not share. '
    'It writes nothing, not even the log.';
