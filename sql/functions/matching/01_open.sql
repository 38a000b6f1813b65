-- Opening a request: its ends on the roads, the rider's trip, and its limits as whole numbers.

-- What a rider asks for. The two points are longitudes and latitudes.
DO $$ BEGIN CREATE TYPE sharek._terms AS (
    origin         point,
    destination    point,
    ready_at       timestamptz,
    max_wait_ms    integer,
    max_price      numeric,
    max_arrival_ms integer,
    party_size     integer,
    excluded       text[],
    shares         boolean
); EXCEPTION WHEN duplicate_object THEN END $$;

-- All that the phases need to know of it.
DO $$ BEGIN CREATE TYPE sharek._request AS (
    origin        sharek._position,  -- with marks in lengths, but only for a rider who shares
    origin_marks  integer[],         -- in the unit of the runs' own: times if is_timed, and else lengths
    goal          sharek._position,
    trip_cm       integer,           -- RiderTrip; NULL if no road leads there
    trip_ms       bigint,
    least_ride_cm integer,           -- by way of stops a ride may be shorter, since a car may turn round at them
    now_ms        bigint,
    ready_ms      bigint,
    wait_ms       integer,           -- no offer waits longer, by max_wait or by max_arrival
    detour_cm     bigint,            -- the longest that max_price pays for
    rounding_ms   integer,           -- the most that rounding takes off a time
    party_size    integer,
    excluded      text[],
    shares        boolean,
    simulation    uuid,
    silent_before timestamptz,
    network_id    uuid,
    cm_per_m      float8,
    slack_cm      float8,
    pace          float8,            -- the fewest milliseconds that a centimetre takes
    slowest_pace  float8,
    is_timed      boolean            -- whether each road has its own speed; if not, a time is length * pace
); EXCEPTION WHEN duplicate_object THEN END $$;

-- When a rider is ready. A moment that has just passed means now.
CREATE OR REPLACE FUNCTION sharek._ready_ms(ready_at timestamptz, now_ms bigint) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF ready_at < sharek._moment(now_ms) - interval '10 minutes' THEN
        RAISE 'ready_at, %, is in the past. Leave it out for a rider who is ready now.', ready_at
            USING ERRCODE = 'SK004';
    ELSIF ready_at > sharek._moment(now_ms) + interval '101 years' THEN
        RAISE 'ready_at, %, is over 100 years ahead, which is the limit.', ready_at USING ERRCODE = 'SK004';
    END IF;
    RETURN greatest(now_ms, ceil(extract(epoch FROM ready_at) * 1000));
END $$;

-- One of the rider's two ends, on a road where a car may stop.
CREATE OR REPLACE FUNCTION sharek._end(what text, net sharek.network, at point, max_snap_m float8, is_timed boolean)
RETURNS sharek._position LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    snapped sharek._position := sharek._snap_stop(net, at[0], at[1], is_timed);
BEGIN
    IF snapped.gap_m > max_snap_m THEN
        RAISE '%', sharek._off_road(what, net, at[0], at[1], snapped.gap_m, max_snap_m) USING ERRCODE = 'SK002';
    END IF;
    RETURN snapped;
END $$;

CREATE OR REPLACE FUNCTION sharek._open(terms sharek._terms, net sharek.network, settings sharek.settings)
RETURNS sharek._request LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_timed      boolean := net.speed_kmh IS NULL;
    now_ms        bigint := sharek._ms(sharek._now());
    origin        sharek._position := sharek._end('origin', net, terms.origin, settings.max_snap_m, is_timed);
    origin_marks  integer[] := origin.marks;
    goal          sharek._position := sharek._end('destination', net, terms.destination, settings.max_snap_m, false);
    trip_cm       integer := sharek._cost(false, origin.edge_id, origin.offset_cm, goal.edge_id, goal.offset_cm);
    trip_ms       bigint := round(trip_cm * net.fastest_pace);
    least_ride_cm integer := trip_cm;
    least_ride_ms bigint;
    rounding_ms   integer := CASE WHEN terms.shares THEN 200 ELSE 2 END;  -- It takes at most 2 ms off a leg.
BEGIN
    IF is_timed THEN
        trip_ms := sharek._cost(true, origin.edge_id, origin.offset_cm, goal.edge_id, goal.offset_cm);
    END IF;
    IF terms.shares AND is_timed THEN
        origin := sharek._end('origin', net, terms.origin, settings.max_snap_m, false);
    END IF;
    least_ride_ms := trip_ms;
    IF terms.shares THEN
        least_ride_cm := greatest(0, sharek._landmark_bound(origin.marks, goal.marks));
        least_ride_ms := least_ride_cm * net.fastest_pace - rounding_ms;
    END IF;
    RETURN ROW(
        origin, origin_marks, goal, trip_cm, trip_ms, least_ride_cm,
        now_ms, sharek._ready_ms(terms.ready_at, now_ms),
        greatest(-1, least(terms.max_wait_ms, terms.max_arrival_ms - least_ride_ms))::integer,
        sharek._budget_cm(terms.max_price, settings.price_per_km, settings.currency_digits) - coalesce(trip_cm, 0),
        rounding_ms, terms.party_size, terms.excluded, terms.shares,
        sharek._simulation(), sharek._now() - settings.silent_after,
        net.id, net.cm_per_m, net.slack_cm, net.fastest_pace, net.slowest_pace, is_timed);
END $$;

-- For `Opened` in sharek/matching/request.py. The handle is what later statements hand back.
CREATE OR REPLACE FUNCTION sharek._opened(request sharek._request, settings sharek.settings) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN json_build_object('handle', request::text, 'request', request, 'code_version', sharek._code_version(),
        'tariff', json_build_array(settings.price_per_km::text, settings.currency, settings.currency_digits));
END $$;
