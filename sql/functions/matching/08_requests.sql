-- Opening a request: its ends on the roads, and its limits as whole numbers.

-- All that the phases need to know of a request.
DO $$ BEGIN CREATE TYPE sharek._request AS (
    origin_edge      integer,
    origin_offset    integer,
    origin_xy        point,
    origin_marks     integer[],  -- in the unit that waits are measured by: see is_timed
    origin_cm_marks  integer[],  -- lengths; only for a rider who shares
    goal_edge        integer,
    goal_offset      integer,
    goal_xy          point,
    goal_marks       integer[],
    trip_cm          integer,    -- RiderTrip; NULL if no road leads there
    trip_ms          bigint,
    shortcut_cm      integer,    -- how much shorter a ride by way of stops may be, since a car may turn round at them
    now_ms           bigint,
    ready_ms         bigint,
    wait_ms          integer,    -- no offer waits longer, by max_wait or by max_arrival
    max_arrival_ms   integer,
    rounding_ms      integer,    -- the most that rounding takes off a time
    budget_cm        bigint,     -- the greatest length within the highest price
    party_size       integer,
    excluded         text[],
    shares           boolean,
    simulation       uuid,
    silent_before_ms bigint,
    cm_per_m         float8,
    slack_cm         float8,
    pace             float8,     -- the fewest milliseconds that a centimetre takes
    slowest_pace     float8,
    is_timed         boolean     -- whether each road has its own speed; if not, a time is length * pace
); EXCEPTION WHEN duplicate_object THEN END $$;

-- When a rider is ready. A moment that has just passed means now.
CREATE OR REPLACE FUNCTION sharek._ready_ms(ready_at timestamptz, now_ms bigint) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF ready_at < sharek._moment(now_ms) - interval '10 minutes' THEN
        RAISE 'ready_at, %, is in the past. Leave it out for a rider who is ready now.', ready_at USING ERRCODE = 'SK004';
    ELSIF ready_at > sharek._moment(now_ms) + interval '101 years' THEN
        RAISE 'ready_at, %, is over 100 years ahead, which is the limit.', ready_at USING ERRCODE = 'SK004';
    END IF;
    RETURN greatest(now_ms, ceil(extract(epoch FROM ready_at) * 1000));
END $$;

-- All but the rider's trip and what follows from it.
CREATE OR REPLACE FUNCTION sharek._snap_request(
    net sharek.network, settings sharek.settings, origin point, destination point, ready_at timestamptz,
    max_wait_ms integer, max_price numeric, max_arrival_ms integer, party_size integer, excluded text[], shares boolean
) RETURNS sharek._request LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_timed boolean := net.speed_kmh IS NULL;
    now_ms   bigint := sharek._ms(sharek._now());
    start    sharek._position := sharek._snap_stop(net, origin[0], origin[1], is_timed);
    goal     sharek._position := sharek._snap_stop(net, destination[0], destination[1]);
BEGIN
    IF start.gap_m > settings.max_snap_m THEN
        RAISE '%', sharek._off_road('origin', net, origin[0], origin[1], start.gap_m, settings.max_snap_m) USING ERRCODE = 'SK002';
    ELSIF goal.gap_m > settings.max_snap_m THEN
        RAISE '%', sharek._off_road('destination', net, destination[0], destination[1], goal.gap_m, settings.max_snap_m) USING ERRCODE = 'SK002';
    END IF;
    RETURN ROW(start.edge_id, start.offset_cm, start.xy, start.marks,
        CASE WHEN shares AND is_timed THEN (sharek._snap_stop(net, origin[0], origin[1])).marks WHEN shares THEN start.marks END,
        goal.edge_id, goal.offset_cm, goal.xy, goal.marks, NULL::integer, NULL::bigint, 0,
        now_ms, CASE WHEN ready_at IS NULL THEN now_ms ELSE sharek._ready_ms(ready_at, now_ms) END,
        max_wait_ms, max_arrival_ms, CASE WHEN shares THEN 200 ELSE 2 END,
        sharek._budget_cm(max_price, settings.price_per_km, settings.currency_digits), party_size, excluded, shares,
        sharek._simulation(), sharek._ms(sharek._now() - settings.silent_after),
        net.cm_per_m, net.slack_cm, net.fastest_pace, net.slowest_pace, is_timed);
END $$;

-- The request, once the rider's trip has been measured. A lower bound may stand in for it until then.
CREATE OR REPLACE FUNCTION sharek._with_trip(request sharek._request, trip_cm integer, trip_ms bigint)
RETURNS sharek._request LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    least_ride_ms bigint := trip_ms;
BEGIN
    request.trip_cm := trip_cm;
    request.trip_ms := trip_ms;
    IF request.shares THEN
        request.shortcut_cm := trip_cm - sharek._least_cm(
            request.origin_xy, request.origin_cm_marks, request.goal_xy, request.goal_marks, request.cm_per_m, request.slack_cm);
        least_ride_ms := (trip_cm - request.shortcut_cm) * request.pace - request.rounding_ms;
    END IF;
    request.wait_ms := greatest(-1, least(request.wait_ms, request.max_arrival_ms - least_ride_ms));
    RETURN request;
END $$;

CREATE OR REPLACE FUNCTION sharek._open(
    net sharek.network, settings sharek.settings, origin point, destination point, ready_at timestamptz,
    max_wait_ms integer, max_price numeric, max_arrival_ms integer, party_size integer, excluded text[], shares boolean
) RETURNS sharek._request LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    request sharek._request := sharek._snap_request(net, settings, origin, destination, ready_at, max_wait_ms, max_price, max_arrival_ms,
                                                    party_size, excluded, shares);
    trip_cm integer := sharek._cost(false, request.origin_edge, request.origin_offset, request.goal_edge, request.goal_offset);
BEGIN
    RETURN sharek._with_trip(request, trip_cm,
        CASE WHEN request.is_timed THEN sharek._cost(true, request.origin_edge, request.origin_offset, request.goal_edge, request.goal_offset)
             ELSE round(trip_cm * request.pace)::bigint END);
END $$;

-- Whether any run could make an offer.
CREATE OR REPLACE FUNCTION sharek._is_possible(request sharek._request) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce((request).trip_cm <= (request).budget_cm AND (request).wait_ms >= 0, false);

-- For Python's `Opened`. The handle is what later statements hand back.
CREATE OR REPLACE FUNCTION sharek._opened(request sharek._request, net sharek.network, settings sharek.settings) RETURNS json
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN json_build_object('handle', request::text, 'trip_cm', request.trip_cm, 'trip_ms', request.trip_ms,
        'ready_ms', request.ready_ms, 'wait_ms', request.wait_ms, 'budget_cm', request.budget_cm, 'slowest_pace', request.slowest_pace,
        'price_per_km', settings.price_per_km::text, 'currency', settings.currency, 'currency_digits', settings.currency_digits,
        'network_id', net.id, 'code_version', sharek._code_version());
END $$;
