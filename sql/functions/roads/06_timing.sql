-- From free driving to the clock: traffic, and holds at stops. sharek/traffic/timing.py is the same in Python.

DO $$ BEGIN CREATE TYPE sharek._timing AS (
    factors   float8[],  -- for each hour from Monday 00:00; NULL with no traffic, or if the server lacks its zone
    time_zone text,
    fastest   float8,    -- no factor is less than this, nor is 1
    slowest   float8,    -- or more than this
    stop_ms   integer,
    leeway_ms integer    -- more than rounding can move a time, through the traffic and back or over a few more stops
); EXCEPTION WHEN duplicate_object THEN END $$;

CREATE OR REPLACE FUNCTION sharek._timing(settings sharek.settings) RETURNS sharek._timing
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT ROW(CASE WHEN sharek._zone((settings).traffic_zone) IS NOT NULL THEN (settings).traffic_factors END,
               sharek._zone((settings).traffic_zone),
               (settings).fastest_factor, (settings).slowest_factor,
               round(date_part('epoch', (settings).stop_time) * 1000),
               ceil(10 * (settings).slowest_factor / (settings).fastest_factor))::sharek._timing
$$;

-- Traffic and deadlines put runs exactly on their limits. There, what is within the leeway counts as on the limit.
CREATE OR REPLACE FUNCTION sharek._leeway_ms(timing sharek._timing, has_deadline boolean) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN has_deadline OR (timing).factors IS NOT NULL THEN (timing).leeway_ms ELSE 0 END;

-- Every zone's hours begin, and its clocks change, on a quarter of an hour in UTC. So a quarter has one factor.
CREATE OR REPLACE FUNCTION sharek._quarter_ms() RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 900000;

-- 1970 began 72 hours into a week.
CREATE OR REPLACE FUNCTION sharek._factor(timing sharek._timing, at_ms bigint) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (timing).factors[
    1 + floor(date_part('epoch', sharek._moment(at_ms) AT TIME ZONE (timing).time_zone) / 3600 + 72)::integer % 168];

-- The least factor between two moments.
CREATE OR REPLACE FUNCTION sharek._fastest(timing sharek._timing, from_ms bigint, until_ms bigint) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF timing.factors IS NULL OR until_ms - from_ms NOT BETWEEN 0 AND 86400000 THEN
        RETURN timing.fastest;
    END IF;
    RETURN min(sharek._factor(timing, quarter * sharek._quarter_ms()))
    FROM generate_series(from_ms / sharek._quarter_ms(), until_ms / sharek._quarter_ms()) AS quarter;
END $$;

-- The other end of a drive that starts at a moment if `direction` is 1, or that ends at it if that is -1.
CREATE OR REPLACE FUNCTION sharek._through_traffic(
    timing sharek._timing, at_ms bigint, free_ms float8, direction integer
) RETURNS bigint LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    quarter bigint;
    span_ms bigint;
    factor  float8;
BEGIN
    LOOP
        quarter := (at_ms + least(0, direction)) / sharek._quarter_ms();
        span_ms := abs((quarter + greatest(0, direction)) * sharek._quarter_ms() - at_ms);
        factor := sharek._factor(timing, quarter * sharek._quarter_ms());
        EXIT WHEN free_ms * factor <= span_ms;
        at_ms := at_ms + direction * span_ms;
        free_ms := free_ms - span_ms / factor;
    END LOOP;
    RETURN at_ms + direction * ceil(free_ms * factor - 1e-6)::bigint;
END $$;

CREATE OR REPLACE FUNCTION sharek._drive_end_ms(timing sharek._timing, leave_ms bigint, free_ms bigint) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN (timing).factors IS NULL THEN leave_ms + free_ms
            ELSE sharek._through_traffic(timing, leave_ms, free_ms, 1) END;

-- The latest start from which a drive ends by a moment.
CREATE OR REPLACE FUNCTION sharek._drive_start_ms(timing sharek._timing, end_ms bigint, free_ms bigint) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN (timing).factors IS NULL THEN end_ms - free_ms
            ELSE sharek._through_traffic(timing, end_ms, free_ms, -1) END;

-- The margin for deadlines. Where all roads have one speed, times are a model's and need none.
CREATE OR REPLACE FUNCTION sharek._margin() RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN coalesce(margin, (SELECT 0.5 FROM sharek.network WHERE speed_kmh IS NULL), 0) FROM sharek.settings;
END $$;

-- A deadline, less the margin's share of the drive that arrives at it.
CREATE OR REPLACE FUNCTION sharek._sooner_ms(timing sharek._timing, margin float8, due_ms bigint, free_ms bigint)
RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE
RETURN due_ms - round(margin * (due_ms - sharek._drive_start_ms(timing, due_ms, free_ms)))::bigint;

-- How long a rider's stop holds the car before a leg. Stops at one place share a hold.
CREATE OR REPLACE FUNCTION sharek._hold_ms(timing sharek._timing, leg_ms bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN leg_ms > 0 THEN (timing).stop_ms ELSE 0 END;

-- From a rider's stop: the hold, and then the leg.
CREATE OR REPLACE FUNCTION sharek._after_stop_ms(timing sharek._timing, at_ms bigint, leg_ms bigint) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._drive_end_ms(timing, at_ms + sharek._hold_ms(timing, leg_ms), leg_ms);
END $$;

-- The latest time of a rider's stop from which the next leg ends by a moment.
CREATE OR REPLACE FUNCTION sharek._latest_stop_ms(timing sharek._timing, end_ms bigint, leg_ms bigint) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN sharek._drive_start_ms(timing, end_ms, leg_ms) - sharek._hold_ms(timing, leg_ms);
END $$;
