-- Bookings and itineraries.

-- name: lock_key
-- Requests with one idempotency key pass in turn, so the second finds the first one's booking.
SELECT pg_advisory_xact_lock(hashtext('sharek.booking'), hashtext(%(key)s));

-- name: booking_of_key
SELECT id FROM sharek.booking WHERE idempotency_key = %(key)s;

-- name: live_bookings
SELECT id FROM sharek.booking
WHERE sharek._is_live_booking(state) AND simulation IS NOT DISTINCT FROM sharek._simulation();

-- name: booking_page
-- A NULL leaves its filter out. The page begins after the booking `after`, whose rider is ready at `after_at`.
SELECT id FROM sharek.booking
WHERE (rider_id = %(rider_id)s OR %(rider_id)s::text IS NULL)
  AND (driver_id = %(driver_id)s OR %(driver_id)s::text IS NULL)
  AND (trip_id = %(trip_id)s OR %(trip_id)s::text IS NULL)
  AND (request_id = %(request_id)s OR %(request_id)s::text IS NULL)
  AND (state = ANY (%(states)s::text[]) OR %(states)s::text[] IS NULL)
  AND (ready_at >= %(since)s OR %(since)s::timestamptz IS NULL)
  AND (ready_at < %(until)s OR %(until)s::timestamptz IS NULL)
  AND ((ready_at, id) > (%(after_at)s, %(after)s) OR %(after)s::uuid IS NULL)
  AND simulation IS NOT DISTINCT FROM sharek._simulation()
ORDER BY ready_at, id LIMIT %(limit)s;

-- name: bookings
/* prepared */
SELECT {fields}
FROM (SELECT (booked).*, pickup_at, arrive_at, answer_by FROM sharek._read_bookings(%(ids)s)) AS booking;

-- name: booked_route
SELECT driver_location::point, driver_destination::point, driver_heading,
       sharek._route_stops(via, origin, destination) AS stops, sharek._is_agreed(state) AS is_agreed
FROM sharek.booking WHERE id = %(id)s AND driver_id IS NOT NULL AND origin IS NOT NULL;

-- name: take_turn
SELECT sharek._wait_turn(%(driver_id)s, %(trip_id)s);

-- name: take_turn_for_booking
SELECT sharek._wait_turn(driver_id, trip_id) FROM sharek.booking WHERE id = %(id)s AND driver_id IS NOT NULL;

-- name: lock_people_of_booking
SELECT sharek._lock_people(ARRAY[driver_id], NULL) FROM sharek.booking WHERE id = %(id)s;

-- name: claim_offer
-- The log does not have whom a request excluded, and the offer's driver is none of those.
/* prepared */
SELECT {fields}, currency, price, is_booked, has_expired
FROM (SELECT (asked).*, ARRAY[]::text[] AS exclude, price, is_booked, has_expired
      FROM sharek._claim_offer(%(match_id)s, %(driver_id)s)) AS claimed;

-- name: requote
/* prepared */
SELECT gone, is_new_network, opened, (ring).* FROM sharek._requote(%(match_id)s, %(driver_id)s, %(terms)s);

-- name: engagements
SELECT elsewhere, here FROM sharek._engagements(%(rider_id)s, %(run_id)s, %(from_ms)s, %(until_ms)s);

-- name: book
/* prepared */
SELECT sharek._book(jsonb_populate_record(NULL::sharek.booking, %(booking)s), %(pickup_after)s, %(drop_off_after)s);

-- name: step_booking
SELECT sharek._step_booking(id, %(state)s, %(reason)s, %(by)s) FROM sharek.booking WHERE id = %(id)s;

-- name: has_lapsed
-- NULL unless the booking is requested.
SELECT sharek._answer_by(booking, answer_within) <= sharek._now()
FROM sharek.booking, sharek.settings WHERE id = %(id)s;

-- name: itinerary
-- Of a driver's live run, or of a trip's run on a date.
SELECT (run).id AS run_id, (run).driver_id, (run).trip_id, (run).day AS run_date, (run).heading,
       EXISTS (SELECT FROM sharek._dated_run WHERE id = (run).id AND state = 'left') AS has_left,
       stop.kind, stop.lon, stop.lat, sharek._moment(stop.at_ms) AS at, sharek._moment(stop.due_ms) AS due_at,
       stop.on_board, stop.booking_id, (SELECT rider_id FROM sharek.booking WHERE id = stop.booking_id),
       (SELECT ready_at FROM sharek.booking WHERE id = stop.booking_id AND stop.kind = 'pickup')
FROM (SELECT coalesce(sharek._run_of_driver(%(driver_id)s), sharek._run_of_trip(%(trip_id)s, %(day)s))
      OFFSET 0) AS found (run),
     sharek._timetable(run) AS stop
ORDER BY stop.place;

-- name: calendar
SELECT id, kind, way, status, sequence, changed_at, starts_at, ends_at, with_ids, location::point
FROM sharek.calendar WHERE person_id = %(person_id)s ORDER BY starts_at, id;
