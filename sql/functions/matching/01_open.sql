-- Opening a request: its ends on the roads, the rider's trip, and its limits as whole numbers.

-- What a rider asks for. The two points are longitudes and latitudes.
DO $$ BEGIN CREATE TYPE sharek._terms AS (
    origin         point,
    destination    point,
    ready_at       timestamptz,
    arrive_by      timestamptz,
    max_wait_ms    integer,
    max_price      numeric,
    max_arrival_ms integer,
    party_size     integer,
    excluded       text[],
    max_delay_ms   integer,  -- NULL for a rider who does not share
    tags           text[],
    requires       text[]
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
    by_deadline   boolean,           -- arrive_by alone: then a wait is how much sooner than ready_ms the pickup is
    ready_ms      bigint,            -- when the rider is ready; or the ideal pickup
    due_ms        bigint,            -- the latest drop-off, if there is one
    last_ms       bigint,            -- no pickup after this meets it
    wait_ms       integer,           -- no offer waits longer, by max_wait or by max_arrival
    detour_cm     bigint,            -- the longest that max_price pays for
    rounding_ms   integer,           -- the most that rounding moves a time
    party_size    integer,
    excluded      text[],
    tags          text[],
    requires      text[],
    shares        boolean,
    simulation    uuid,
    silent_before timestamptz,
    network_id    uuid,
    cm_per_m      float8,
    slack_cm      float8,
    timing        sharek._timing,
    longest_cm    integer,           -- of any planned run, where traffic slows them
    pace          float8,            -- the fewest milliseconds that a centimetre takes in free driving,
    slowest_pace  float8,            -- the most,
    worst_pace    float8,            -- and the most in the worst traffic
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

CREATE OR REPLACE FUNCTION sharek._deadline_ms(arrive_by timestamptz, now_ms bigint) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF arrive_by < sharek._moment(now_ms) THEN
        RAISE 'arrive_by, %, is in the past.', arrive_by USING ERRCODE = 'SK004';
    ELSIF arrive_by > sharek._moment(now_ms) + interval '101 years' THEN
        RAISE 'arrive_by, %, is over 100 years ahead, which is the limit.', arrive_by USING ERRCODE = 'SK004';
    END IF;
    RETURN sharek._ms(arrive_by);
END $$;

-- One of the rider's two ends, on a road where a car may stop.
CREATE OR REPLACE FUNCTION sharek._snap_end(
    what text, net sharek.network, at point, max_snap_m float8, is_timed boolean
) RETURNS sharek._position LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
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
    limit_m       float8 := settings.max_snap_m;
    origin        sharek._position := sharek._snap_end('origin', net, terms.origin, limit_m, is_timed);
    origin_marks  integer[] := origin.marks;
    goal          sharek._position := sharek._snap_end('destination', net, terms.destination, limit_m, false);
    trip_cm       integer := sharek._cost(false, origin.edge_id, origin.offset_cm, goal.edge_id, goal.offset_cm);
    trip_ms       bigint := round(trip_cm * net.fastest_pace);
    least_ride_cm integer := trip_cm;
    shares        boolean := terms.max_delay_ms IS NOT NULL;
    timing        sharek._timing := sharek._timing(settings);
    rounding_ms   integer := timing.leeway_ms * CASE WHEN shares THEN 100 ELSE 1 END;  -- Each stop may add to it.
    by_deadline   boolean := terms.arrive_by IS NOT NULL AND terms.ready_at IS NULL;
    ready_ms      bigint := sharek._ready_ms(terms.ready_at, now_ms);
    due_ms        bigint := coalesce(sharek._deadline_ms(terms.arrive_by, now_ms), ready_ms + terms.max_arrival_ms);
    wait_ms       bigint := terms.max_wait_ms;
    last_ms       bigint;
    longest_cm    integer := 0;
BEGIN
    IF is_timed THEN
        trip_ms := sharek._cost(true, origin.edge_id, origin.offset_cm, goal.edge_id, goal.offset_cm);
    END IF;
    IF shares AND is_timed THEN
        origin := sharek._snap_end('origin', net, terms.origin, limit_m, false);
    END IF;
    IF shares THEN
        least_ride_cm := greatest(0, sharek._landmark_bound(origin.marks, goal.marks));
    END IF;
    IF due_ms IS NOT NULL AND trip_cm IS NOT NULL THEN
        IF terms.arrive_by IS NOT NULL THEN
            due_ms := sharek._sooner_ms(timing, sharek._margin(), due_ms, trip_ms);
        END IF;
        last_ms := CASE
            WHEN shares THEN sharek._drive_start_ms(timing, due_ms, (least_ride_cm * net.fastest_pace)::bigint)
                             + rounding_ms
            ELSE sharek._latest_stop_ms(timing, due_ms, trip_ms) END;
        wait_ms := CASE WHEN last_ms < ready_ms THEN -1 WHEN by_deadline THEN wait_ms
                        ELSE least(wait_ms, last_ms - ready_ms) END;
        IF by_deadline THEN
            ready_ms := sharek._latest_stop_ms(timing, due_ms - coalesce(terms.max_delay_ms, 0), trip_ms);
        END IF;
    END IF;
    IF timing.slowest > 1 THEN
        longest_cm := coalesce(max(trip.longest_cm), 0) FROM sharek._trip AS trip;
    END IF;
    RETURN ROW(
        origin, origin_marks, goal, trip_cm, trip_ms, least_ride_cm,
        now_ms, by_deadline, ready_ms, due_ms, last_ms, wait_ms::integer,
        sharek._budget_cm(terms.max_price, settings.price_per_km, settings.currency_digits) - coalesce(trip_cm, 0),
        rounding_ms, terms.party_size, terms.excluded, terms.tags, terms.requires, shares,
        sharek._simulation(), sharek._now() - settings.silent_after,
        net.id, net.cm_per_m, net.slack_cm, timing, longest_cm,
        net.fastest_pace, net.slowest_pace, net.slowest_pace * timing.slowest, is_timed);
END $$;

-- One date of a standing request. Its ends were accepted under the limit of their day, and its time was not past.
CREATE OR REPLACE FUNCTION sharek._open_standing(given json, net sharek.network, settings sharek.settings)
RETURNS sharek._request LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    terms sharek._terms := json_populate_record(NULL::sharek._terms, given);
BEGIN
    settings.max_snap_m := 'Infinity';
    IF terms.arrive_by < sharek._now() THEN
        terms.arrive_by := sharek._now();
    END IF;
    RETURN sharek._open(terms, net, settings);
END $$;

-- For sharek/matching/conditions.py, which reads each such text only once.
CREATE OR REPLACE FUNCTION sharek._conditions(settings sharek.settings, timing sharek._timing) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT json_build_array((settings).price_per_km::text, (settings).currency, (settings).currency_digits,
                            timing)::text
$$;

-- For `Opened` in sharek/matching/request.py. The handle is what later statements hand back.
CREATE OR REPLACE FUNCTION sharek._opened(request sharek._request, settings sharek.settings) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    handle text := request::text;
    timing sharek._timing := request.timing;
BEGIN
    request.timing := NULL;
    RETURN json_build_object('handle', handle, 'request', request, 'code_version', sharek._code_version(),
                             'conditions', sharek._conditions(settings, timing));
END $$;
