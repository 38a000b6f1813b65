-- What Phases I and II share: how far a wait and a detour reach, and the price by straight lines.

-- The radius around the rider that holds the start of every run that arrives within this time.
CREATE OR REPLACE FUNCTION sharek._radius_m(request sharek._request, drive_ms bigint) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((sharek._drive_ms(drive_ms) + (request).rounding_ms + 1) / (request).pace + 1 + (request).slack_cm)
       / (request).cm_per_m;

-- The corridor of a run that passes this point with no longer a detour touches this box.
CREATE OR REPLACE FUNCTION sharek._within_detour(request sharek._request, xy point, detour_cm bigint) RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sharek._around(xy, greatest(0, detour_cm + 3 * (request).slack_cm) / (request).cm_per_m,
                          greatest(0, detour_cm + 3 * (request).slack_cm) / (request).cm_per_m);

-- With a shorter pickup, an empty run that starts this long before the rider is ready would be early.
CREATE OR REPLACE FUNCTION sharek._early_cm(lead_ms bigint, slowest_pace float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (lead_ms - 3) / slowest_pace;

-- The paper's equation 2. A ride is priced as the rider's trip plus this, which is never below 0.
-- With lower bounds on the pickup and the return, it is Phase II's bound.
CREATE OR REPLACE FUNCTION sharek._detour_cm(pickup_cm float8, ride_cm integer, return_cm float8, plan_cm integer)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(0, pickup_cm + ride_cm + return_cm - plan_cm);

-- How long after its hours a planned run with at most this detour may still pick the rider up. It is mostly negative,
-- since the ride itself comes after the pickup.
CREATE OR REPLACE FUNCTION sharek._overtime_ms(request sharek._request, detour_cm bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((detour_cm - (request).least_ride_cm + 10) * (request).slowest_pace)::bigint + (request).rounding_ms;

-- A run that stands nowhere after `latest_ms`, and detours by no more than this, has ended by then.
CREATE OR REPLACE FUNCTION sharek._ended_ms(latest_ms bigint, plan_cm integer, detour_cm bigint, slowest_pace float8)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN latest_ms + ((plan_cm + detour_cm) * slowest_pace)::bigint + 200;
