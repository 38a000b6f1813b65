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
