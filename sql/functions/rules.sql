-- The small rules that everything else shares. Those in plain SQL are inlined, so they cost nothing to call.

-- The present moment. A simulation sets its own, and the pytest plugin's clock replaces this function.
CREATE OR REPLACE FUNCTION sharek._now() RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(nullif(current_setting('sharek.now', true), '')::timestamptz, statement_timestamp());

-- NULL, except in a simulation's transactions. Those see only the drivers and matches that they made.
CREATE OR REPLACE FUNCTION sharek._simulation() RETURNS uuid
LANGUAGE sql STABLE PARALLEL SAFE
RETURN nullif(current_setting('sharek.simulation', true), '')::uuid;

-- Plans are worked out in whole milliseconds since 1970.
CREATE OR REPLACE FUNCTION sharek._ms(moment timestamptz) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN floor(extract(epoch FROM moment) * 1000)::bigint;

CREATE OR REPLACE FUNCTION sharek._moment(ms bigint) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN timestamptz 'epoch' + ms * interval '1 millisecond';

-- A span of time, cut to what is above every drive and still fits the labels' integers.
CREATE OR REPLACE FUNCTION sharek._capped_ms(span_ms bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(span_ms, 536870912)::integer;

CREATE OR REPLACE FUNCTION sharek._digest(driver_id text) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE
RETURN sha256(convert_to(driver_id, 'UTF8'));

CREATE OR REPLACE FUNCTION sharek._is_live_booking(state text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN state IN ('requested', 'confirmed', 'picked_up');

-- Whether a booking's rider shares the car, and so may see where its other people get in and out.
CREATE OR REPLACE FUNCTION sharek._is_agreed(state text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN state IN ('confirmed', 'picked_up', 'completed');

-- Whether a live driver has been heard of lately. One who was imported has no seen_at until it moves.
CREATE OR REPLACE FUNCTION sharek._is_on_duty(seen_at timestamptz, silent_before timestamptz) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN seen_at IS NULL OR seen_at >= silent_before;

-- Whether a run takes another party: any while nobody is booked, and after that one who shares, if all on it do.
CREATE OR REPLACE FUNCTION sharek._is_open(parties integer, is_closed boolean, shares boolean) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN NOT is_closed AND (parties = 0 OR shares);

-- Whether a driver suits a request, wherever it is.
CREATE OR REPLACE FUNCTION sharek._suits(driver_id text, seats integer, excluded text[], party_size integer)
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN seats >= party_size AND driver_id <> ALL (excluded);

-- Whether each side has every tag that the other requires.
CREATE OR REPLACE FUNCTION sharek._meets(tags text[], requires text[], other_tags text[], other_requires text[])
RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN tags @> other_requires AND other_tags @> requires;

-- The price of a length, rounded half up to the minor unit.
CREATE OR REPLACE FUNCTION sharek._price(length_cm bigint, price_per_km numeric, digits integer) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(length_cm * price_per_km * 0.00001, digits);

-- The greatest length whose rounded price is within a limit.
CREATE OR REPLACE FUNCTION sharek._budget_cm(max_price numeric, price_per_km numeric, digits integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    too_dear numeric := trunc(max_price, digits) * 100000 + (ARRAY[50000, 5000, 500, 50, 5])[digits + 1];
BEGIN
    RETURN least(div(too_dear, price_per_km) - (mod(too_dear, price_per_km) = 0)::integer, 1e10);
END $$;

CREATE OR REPLACE FUNCTION sharek._network() RETURNS sharek.network
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    net sharek.network;
BEGIN
    SELECT * INTO net FROM sharek.network LIMIT 1;
    IF NOT FOUND THEN
        RAISE 'There is no road network yet. Load one with `sharek network import FILE`.' USING ERRCODE = 'SK001';
    END IF;
    RETURN net;
END $$;

-- Stops a worker that has outlived an upgrade. Reading the version waits for an upgrade that is under way.
CREATE OR REPLACE FUNCTION sharek._expect_code(own text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM FROM sharek.schema_version;
    IF sharek._code_version() <> own THEN
        RAISE 'The database has the SQL functions of another version of SHAREK. '
              'Run `sharek init` with this version, or upgrade the sharek package.' USING ERRCODE = 'SK003';
    END IF;
END $$;

-- For a statement that is its own transaction. It is too late to set an isolation level or a statement_timeout, so this
-- is false where the role's own will not do. The worker keeps the longest time.
CREATE OR REPLACE FUNCTION sharek._begin_alone(own text, lock_ms integer, is_durable boolean) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('transaction_isolation') <> 'read committed'
        OR current_setting('statement_timeout')::interval BETWEEN interval '1 ms' AND lock_ms * interval '1 ms' THEN
        RETURN false;
    END IF;
    PERFORM set_config('lock_timeout', lock_ms::text, true), sharek._expect_code(own),
            CASE WHEN NOT is_durable THEN set_config('synchronous_commit', 'off', true) END;
    RETURN true;
END $$;
