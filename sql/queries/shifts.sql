-- Shifts and seatings. A span is the five arguments of sharek._shifts_in.

-- name: lock_shifts
SELECT sharek._lock_shifts();

-- name: put_shifts
SELECT index AS row_index, id, outcome, message, unsettled FROM sharek._put_shifts(%(rows)s::json);

-- name: cancel_shifts
SELECT sharek._cancel_shifts(%(ids)s);

-- name: shifts_not_in
-- Those of some dates that have not begun, but for some shifts and some people.
SELECT id FROM sharek._shift
WHERE day = ANY (%(days)s) AND arrive_by > sharek._now() AND person_id <> ALL (%(spared)s)
EXCEPT SELECT unnest(%(ids)s::text[]) COLLATE "C"
ORDER BY id;

-- name: vacuum_shifts
VACUUM (ANALYZE, SKIP_LOCKED) sharek._shift;

-- name: shift
SELECT {fields} FROM sharek._shift WHERE id = %(id)s;

-- name: shifts
-- A page begins after the shift `after`, which begins at `after_at`.
SELECT {fields} FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s)
WHERE (person_id = %(person_id)s OR %(person_id)s::text IS NULL)
  AND ((arrive_by, id) > (%(after_at)s, %(after)s) OR %(after)s::text IS NULL)
ORDER BY arrive_by, id LIMIT %(limit)s;

-- name: first_day_to_come
SELECT min(day), (SELECT horizon FROM sharek.settings)
FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s)
WHERE leave_at > (SELECT sharek._now());

-- name: shifts_by_day
SELECT day, count(*) AS shifts FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s)
GROUP BY day ORDER BY day;

-- name: shifts_to_mend
SELECT sharek._shifts_to_mend(%(ids)s);

-- name: seating_terms
-- The digest is of all that a seating of the span rests on, but for the clock and people's other rides.
SELECT sharek._ms(sharek._now()) AS now_ms, conditions, sharek._margin() AS margin, turn_km, notice,
       net.speed_kmh IS NULL AS is_timed, net.fastest_pace AS pace,
       left(encode(sha256(textsend(concat_ws(' ', net.id, conditions, sharek._margin(), max_snap_m, notice, (
           SELECT string_agg(revision::text, '' ORDER BY revision)
           FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s)
       )))), 'hex'), 32) AS digest
FROM sharek.settings, sharek._network() AS net, sharek._conditions(settings, sharek._timing(settings)) AS conditions;

-- name: staff
-- If they are to be `seated`, each comes with the end of its person's shift before, and the start of the one after.
SELECT {fields}, alone_cm, reason, way, given_up, refused_by,
       (SELECT sharek._ms(leave_at) FROM sharek._shift
        WHERE %(seated)s AND person_id = shift.person_id AND arrive_by < shift.arrive_by
        ORDER BY arrive_by DESC LIMIT 1) AS previous_ms,
       (SELECT sharek._ms(arrive_by) FROM sharek._shift
        WHERE %(seated)s AND person_id = shift.person_id AND arrive_by > shift.arrive_by
        ORDER BY arrive_by LIMIT 1) AS next_ms
FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s) AS shift
ORDER BY arrive_by, person_id;

-- name: other_rides
-- When some people are in booked cars between two moments, with the shift if it is a seating's. Those go by their
-- sheets, which costs far less.
SELECT person, busy.* FROM unnest(%(people)s::text[]) AS person CROSS JOIN LATERAL (
    SELECT shift_id, sharek._ms(depart_at), sharek._ms(arrive_at) FROM sharek._car
    WHERE driver_id = person AND NOT is_cancelled AND depart_at BETWEEN %(after)s AND %(before)s
    UNION ALL
    SELECT shift_id, sharek._ms(told_at), sharek._ms(told_arrive_at)
    FROM (SELECT * FROM sharek.booking WHERE rider_id = person AND ready_at BETWEEN %(after)s AND %(before)s
          OFFSET 0) AS ride  -- so that the index of riders is used
    WHERE shift_id IS NOT NULL AND state <> 'cancelled'
    UNION ALL
    SELECT NULL, from_ms, until_ms
    FROM sharek._busy(person, NULL, sharek._ms(%(after)s), sharek._ms(%(before)s)) AS other
    WHERE sharek._has_own_rides(person)
      AND NOT EXISTS (SELECT FROM sharek._car WHERE run_id = other.run_id)
    OFFSET 0
) AS busy (shift_id, from_ms, until_ms);

-- name: days_driven
SELECT person_id, id, day FROM sharek._shift WHERE state = 'drives' AND day BETWEEN %(first_day)s AND %(last_day)s;

-- name: spots
SELECT * FROM sharek._spots(%(lons)s, %(lats)s);

-- name: measure_legs
SELECT length_cm, free_ms FROM sharek._measure_legs(%(legs)s::integer[]);

-- name: booked_cars
-- Those of the shifts in a span, and of its drivers' shifts that have been cancelled since.
SELECT run_id, way, trip_id, driver_id, shift_id, origin::point, destination::point, time_zone, price_per_km, currency,
       currency_digits, length_cm, stops, sharek._car_has_left(run_id, depart_at) AS has_left, (
    SELECT json_agg(json_build_object(
        'id', id, 'rider_id', rider_id, 'shift_id', shift_id, 'price', price::text,
        'pickup', ARRAY[ST_X(origin), ST_Y(origin)], 'drop_off', ARRAY[ST_X(destination), ST_Y(destination)]))
    FROM jsonb_to_recordset(stops) AS stop (kind text, booking_id uuid)
    CROSS JOIN LATERAL (SELECT * FROM sharek.booking WHERE id = booking_id OFFSET 0) AS booking
    WHERE kind = 'pickup' AND state <> 'cancelled' AND shift_id IS NOT NULL
) AS bookings
FROM (
    SELECT car.id FROM unnest(coalesce(%(ids)s, ARRAY(
        SELECT id FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s)
        WHERE state <> 'open'))) AS shift (id), sharek._cars_of(shift.id) AS car
    UNION
    SELECT id FROM sharek._car
    WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
      AND NOT is_cancelled AND %(ids)s::text[] IS NULL
) AS found
CROSS JOIN LATERAL (SELECT * FROM sharek._car WHERE id = found.id OFFSET 0) AS car
ORDER BY depart_at, driver_id, way;

-- name: any_car_has_left
SELECT coalesce(bool_or(sharek._car_has_left(run_id, depart_at)), false) FROM sharek._car WHERE run_id = ANY (%(runs)s);

-- name: keep_awake
SELECT 1;

-- name: unbook_cars
SELECT sharek._unbook_cars(%(cars)s::json, %(bookings)s::json);

-- name: claim_staff
SELECT sharek._wait_turns(%(drivers)s, '{}'), sharek._lock_people(%(people)s, NULL);

-- name: book_cars
SELECT sharek._book_cars(%(cars)s::json);

-- name: set_shift_states
SELECT sharek._set_shift_states(%(states)s::json);

-- name: lock_shifts_of
SELECT sharek._lock_shifts() WHERE EXISTS (SELECT FROM sharek._shift WHERE person_id = %(id)s);

-- name: erase_shifts
SELECT sharek._erase_shifts(%(id)s, %(is_driver)s);

-- name: purge_shifts
SELECT sharek._purge_shifts(%(before)s);

-- name: shift_ids
-- Those that are not over, in an order that keeps a person's together.
SELECT id FROM sharek._shift WHERE leave_at > sharek._now() ORDER BY person_id, arrive_by;

-- name: refit_shifts
SELECT id, message FROM sharek._refit_shifts(%(ids)s);

-- name: sheets
SELECT trip_id, driver_id, way, time_zone, kind, at, rider_id, location::point, note FROM sharek.sheets
WHERE day BETWEEN %(first_day)s AND %(last_day)s AND (driver_id = %(driver_id)s OR %(driver_id)s::text IS NULL)
  AND shift_id IN (SELECT id FROM sharek._shifts_in(%(first_day)s, %(last_day)s, %(since)s, %(until)s, %(ids)s))
ORDER BY min(at) OVER (PARTITION BY trip_id), driver_id COLLATE "C", trip_id, place;

-- name: report_terms
SELECT (sharek._now() AT TIME ZONE 'UTC')::date AS today, co2_g_per_km FROM sharek.settings;

-- name: accounts
-- Of one month, with those who were erased last.
SELECT {fields} FROM (
    SELECT person_id, currency, sum(shifts)::integer AS shifts, sum(unserved)::integer AS unserved,
           sum(cars)::integer AS cars, sum(cars_alone)::integer AS cars_alone, sum(rides)::integer AS rides,
           round(sum(driven_m::numeric) / 1000, 5)::float8 AS km,
           round(sum(alone_m::numeric) / 1000, 5)::float8 AS alone_km,
           round(sum(co2_kg)::numeric, 6)::float8 AS co2_kg,
           round(sum(co2_saved_kg)::numeric, 6)::float8 AS co2_saved_kg,
           sum(owes) AS owes, sum(is_owed) AS is_owed, sum(balance) AS balance
    FROM sharek.ledger WHERE day >= %(first_day)s AND day < (%(first_day)s::date + interval '1 month')::date
    GROUP BY person_id, currency
) AS account ORDER BY person_id, currency;
