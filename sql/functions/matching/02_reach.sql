-- What Phases I and II share: how far a wait and a detour reach, and the price by straight lines.

-- An offer that waits no longer than this picks the rider up between these two moments.
CREATE OR REPLACE FUNCTION sharek._first_ms(request sharek._request, wait_ms integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (request).ready_ms - CASE WHEN (request).by_deadline THEN wait_ms ELSE 0 END;

CREATE OR REPLACE FUNCTION sharek._last_ms(request sharek._request, wait_ms integer) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (request).by_deadline THEN (request).last_ms ELSE (request).ready_ms + wait_ms END;

-- The most free driving that fits into a span of time, while no factor of the traffic is under `fastest`.
CREATE OR REPLACE FUNCTION sharek._most_free_ms(span_ms bigint, fastest float8) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sharek._capped_ms(ceil(greatest(-1, span_ms) / fastest)::bigint);

-- The radius around the rider that holds the start of every run that arrives within such a span.
CREATE OR REPLACE FUNCTION sharek._radius_m(request sharek._request, span_ms bigint, fastest float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (sharek._most_free_ms(span_ms + (request).rounding_ms, fastest) / (request).pace + 1 + (request).slack_cm)
       / (request).cm_per_m;

-- That for the live runs that arrive by a moment.
CREATE OR REPLACE FUNCTION sharek._live_radius_m(request sharek._request, last_ms bigint) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE
RETURN sharek._radius_m(request, last_ms - (request).now_ms,
                        sharek._fastest((request).timing, (request).now_ms, last_ms));

-- The corridor of a run that passes this point with no longer a detour touches this box.
CREATE OR REPLACE FUNCTION sharek._within_detour(request sharek._request, xy point, detour_cm bigint) RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sharek._around(xy, greatest(0, detour_cm + 3 * (request).slack_cm) / (request).cm_per_m,
                          greatest(0, detour_cm + 3 * (request).slack_cm) / (request).cm_per_m);

-- With a shorter pickup, an empty run that starts this long before the first pickup would be early.
CREATE OR REPLACE FUNCTION sharek._early_cm(request sharek._request, lead_ms bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (lead_ms - 2 * (request).rounding_ms) / (request).worst_pace;

-- The paper's equation 2. A ride is priced as the rider's trip plus this, which is never below 0.
-- With lower bounds on the pickup and the return, it is Phase II's bound.
CREATE OR REPLACE FUNCTION sharek._detour_cm(pickup_cm float8, ride_cm integer, return_cm float8, plan_cm integer)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(0, pickup_cm + ride_cm + return_cm - plan_cm);

-- How long before `ready_ms` the hours may end of a planned run that makes an offer within this wait and detour.
-- A trip's hours are those of free driving, so traffic adds to them. Without it this is mostly negative, since the ride
-- itself comes after the pickup.
CREATE OR REPLACE FUNCTION sharek._overtime_ms(request sharek._request, wait_ms integer, detour_cm bigint)
RETURNS bigint LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (detour_cm - request.least_ride_cm + 10) * request.worst_pace
         + request.longest_cm * (request.worst_pace - request.slowest_pace)
         + (request.timing).stop_ms + 2 * request.rounding_ms + request.ready_ms - sharek._first_ms(request, wait_ms);
END $$;

-- A run that stands for nobody after `latest_ms` has ended by then, with this ride too.
CREATE OR REPLACE FUNCTION sharek._ended_ms(request sharek._request, run sharek._run, latest_ms bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN latest_ms + (((run).plan_cm + greatest(0, (request).detour_cm)) * (request).worst_pace)::bigint
       + 2 * ((run).parties + 1) * ((request).timing).stop_ms + 2 * (request).rounding_ms;
