-- Shifts and seatings. A span is four parameters: two dates of shifts, and two moments of their arrive_by.

-- name: lock_shifts
SELECT sharek._lock_shifts();

-- name: put_shifts
SELECT index AS row_index, id, outcome, message FROM sharek._put_shifts(%(rows)s::json);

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
SELECT {fields} FROM sharek._shift
WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
  AND (person_id = %(person_id)s OR %(person_id)s::text IS NULL)
  AND ((arrive_by, id) > (%(after_at)s, %(after)s) OR %(after)s::text IS NULL)
ORDER BY arrive_by, id LIMIT %(limit)s;

-- name: first_day_to_come
SELECT min(day), (SELECT horizon FROM sharek.settings) FROM sharek._shift
WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
  AND leave_at > (SELECT sharek._now());

-- name: shifts_by_day
SELECT day, count(*) AS shifts FROM sharek._shift
WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
GROUP BY day ORDER BY day;

-- name: seating_terms
-- The digest is of all that a seating of the span rests on, but for the clock and people's other rides.
SELECT sharek._ms(sharek._now()) AS now_ms, conditions, sharek._margin() AS margin, turn_km,
       net.speed_kmh IS NULL AS is_timed, net.fastest_pace AS pace,
       left(encode(sha256(textsend(concat_ws(' ', net.id, conditions, sharek._margin(), max_snap_m, (
           SELECT string_agg(revision::text, '' ORDER BY revision) FROM sharek._shift
           WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
       )))), 'hex'), 32) AS digest
FROM sharek.settings, sharek._network() AS net, sharek._conditions(settings, sharek._timing(settings)) AS conditions;

-- name: staff
-- Those that `need` a seat come with the end of their person's shift before, and the start of the one after.
SELECT {fields}, alone_cm, reason, way, needs_seat,
       (SELECT sharek._ms(leave_at) FROM sharek._shift
        WHERE needs_seat AND person_id = shift.person_id AND arrive_by < shift.arrive_by
        ORDER BY arrive_by DESC LIMIT 1) AS previous_ms,
       (SELECT sharek._ms(min(arrive_by)) FROM sharek._shift
        WHERE needs_seat AND person_id = shift.person_id AND arrive_by > shift.arrive_by) AS next_ms
FROM sharek._shift AS shift
CROSS JOIN LATERAL (
    SELECT CASE WHEN arrive_by <= (SELECT sharek._now()) THEN false
                WHEN state = 'unserved' THEN NOT sharek._is_booked(id, state) ELSE state = 'open' END OFFSET 0
) AS need (needs_seat)
WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
ORDER BY arrive_by, person_id;

-- name: other_rides
-- When some people are in booked cars, between two moments.
SELECT person, from_ms, until_ms
FROM unnest(%(people)s::text[]) AS person, sharek._busy(person, NULL, %(after_ms)s, %(before_ms)s);

-- name: days_driven
SELECT person_id, array_agg(day ORDER BY day) AS days FROM sharek._shift
WHERE state = 'drives' AND day BETWEEN %(first_day)s AND %(last_day)s GROUP BY person_id;

-- name: spots
SELECT * FROM sharek._spots(%(lons)s, %(lats)s);

-- name: measure_legs
SELECT length_cm, free_ms FROM sharek._measure_legs(%(legs)s::integer[]);

-- name: booked_cars
-- Those that carry anybody whose shift is in the span. An erased driver's are left out.
WITH span AS MATERIALIZED (
    SELECT id FROM sharek._shift
    WHERE day BETWEEN %(first_day)s AND %(last_day)s AND arrive_by >= %(since)s AND arrive_by < %(until)s
      AND state <> 'open'
), run AS (
    SELECT found.run_id FROM span CROSS JOIN LATERAL (
        SELECT run_id FROM sharek._car WHERE shift_id = span.id
        UNION ALL SELECT run_id FROM sharek._rides_of(span.id) OFFSET 0) AS found
    GROUP BY 1
)
SELECT car.*, (
    SELECT json_agg(json_build_object(
        'id', id, 'rider_id', rider_id, 'shift_id', shift_id, 'price', price::text,
        'pickup', ARRAY[ST_X(origin), ST_Y(origin)], 'drop_off', ARRAY[ST_X(destination), ST_Y(destination)]))
    FROM jsonb_to_recordset(stops) AS stop (kind text, booking_id uuid)
    CROSS JOIN LATERAL (SELECT * FROM sharek.booking WHERE id = booking_id OFFSET 0) AS booking
    WHERE kind = 'pickup' AND state <> 'cancelled' AND shift_id IS NOT NULL
) AS bookings
FROM run CROSS JOIN LATERAL (
    SELECT car.*, person_id, home::point, work::point, time_zone
    FROM sharek._car AS car JOIN sharek._shift AS shift ON shift.id = shift_id WHERE run_id = run.run_id OFFSET 0
) AS car;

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
