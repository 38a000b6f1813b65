-- The stored settings.

-- name: settings
SELECT price_per_km, currency, max_snap_m, arrival_m, silent_after, clear_after, offer_lifetime, overdue_after,
       answer_within, one_ride_at_a_time, stop_time, horizon, sharek._margin() AS margin
FROM sharek.settings;

-- name: change_settings
-- A NULL leaves its setting as it is.
UPDATE sharek.settings SET
    price_per_km = coalesce(%(price_per_km)s, price_per_km),
    currency = coalesce(%(currency)s, currency),
    currency_digits = coalesce(%(currency_digits)s, currency_digits),
    max_snap_m = coalesce(%(max_snap_m)s, max_snap_m),
    arrival_m = coalesce(%(arrival_m)s, arrival_m),
    silent_after = coalesce(%(silent_after)s, silent_after),
    clear_after = coalesce(%(clear_after)s, clear_after),
    offer_lifetime = coalesce(%(offer_lifetime)s, offer_lifetime),
    overdue_after = coalesce(%(overdue_after)s, overdue_after),
    answer_within = coalesce(%(answer_within)s, answer_within),
    one_ride_at_a_time = coalesce(%(one_ride_at_a_time)s, one_ride_at_a_time),
    stop_time = coalesce(%(stop_time)s, stop_time),
    horizon = coalesce(%(horizon)s, horizon);

-- name: set_margin
UPDATE sharek.settings SET margin = %(margin)s;
