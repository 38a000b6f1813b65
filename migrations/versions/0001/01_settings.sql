-- The settings, in the database so that every worker and every analyst prices alike.

COMMENT ON SCHEMA sharek IS 'SHAREK, the ride matcher. Names that start with _ are internal.';
COMMENT ON TABLE sharek.schema_version IS 'Alembic''s note of the last migration.';
COMMENT ON COLUMN sharek.schema_version.version_num IS 'The schema''s version.';

CREATE TABLE sharek.settings (
    price_per_km    numeric  NOT NULL DEFAULT 1.00 CHECK (price_per_km > 0 AND price_per_km <= 1e9),
    currency        text     NOT NULL DEFAULT 'USD' CHECK (currency ~ '^[A-Z]{3}$'),
    currency_digits integer  NOT NULL DEFAULT 2 CHECK (currency_digits BETWEEN 0 AND 4),
    max_snap_m      float8   NOT NULL DEFAULT 500 CHECK (max_snap_m BETWEEN 0 AND 50000),
    arrival_m       float8   NOT NULL DEFAULT 50 CHECK (arrival_m BETWEEN 0 AND 50000),
    silent_after    interval NOT NULL DEFAULT '10 minutes' CHECK (silent_after > '0'),
    clear_after     interval NOT NULL DEFAULT '1 hour' CHECK (clear_after > '0'),
    offer_lifetime  interval NOT NULL DEFAULT '2 minutes' CHECK (offer_lifetime > '0'),
    only_row        boolean  PRIMARY KEY DEFAULT true CHECK (only_row)
);
INSERT INTO sharek.settings DEFAULT VALUES;

COMMENT ON TABLE sharek.settings IS 'One row of settings. Change them with `sharek config set`.';
COMMENT ON COLUMN sharek.settings.price_per_km IS 'The price of a kilometre, in the currency.';
COMMENT ON COLUMN sharek.settings.currency IS 'An ISO 4217 code.';
COMMENT ON COLUMN sharek.settings.currency_digits IS 'Decimals of the currency''s minor unit.';
COMMENT ON COLUMN sharek.settings.max_snap_m IS 'A point further than this from any road is refused.';
COMMENT ON COLUMN sharek.settings.arrival_m IS 'A driver who reports this near the destination has arrived.';
COMMENT ON COLUMN sharek.settings.silent_after IS 'A driver who has not reported for this long is not offered.';
COMMENT ON COLUMN sharek.settings.clear_after IS 'A driver who stays silent for this much longer is unregistered.';
COMMENT ON COLUMN sharek.settings.offer_lifetime IS 'How long after a match its offers can be booked.';
COMMENT ON COLUMN sharek.settings.only_row IS 'Always true, which keeps the table to one row.';

-- The price of a length, rounded half up to the minor unit.
CREATE FUNCTION sharek._price(length_cm bigint, price_per_km numeric, digits integer) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(length_cm * price_per_km * 0.00001, digits);

-- The greatest length whose rounded price is within a limit.
CREATE FUNCTION sharek._budget_cm(max_price numeric, price_per_km numeric, digits integer) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    too_dear numeric := trunc(max_price, digits) * 100000 + (ARRAY[50000, 5000, 500, 50, 5])[digits + 1];
BEGIN
    RETURN least(div(too_dear, price_per_km) - (mod(too_dear, price_per_km) = 0)::integer, 1e10);
END $$;
