-- Shifts, and the cars that are booked for them.

ALTER TABLE sharek.settings ADD turn_km double precision NOT NULL DEFAULT 3 CHECK (turn_km BETWEEN 0 AND 1000);
COMMENT ON COLUMN sharek.settings.turn_km IS
    'In a seating, somebody who may drive or ride counts so much more for each time that they drove in 28 days.';

CREATE TABLE sharek._shift (
    id           text        COLLATE "C" PRIMARY KEY,
    revision     uuid        NOT NULL DEFAULT gen_random_uuid(),  -- new with every change, its state's too
    person_id    text        COLLATE "C" NOT NULL,
    home         geometry(Point, 4326) NOT NULL,
    work         geometry(Point, 4326) NOT NULL,
    role         text        NOT NULL CHECK (role IN ('driver', 'rider', 'either')),
    arrive_by    timestamptz NOT NULL,
    leave_at     timestamptz NOT NULL CHECK (leave_at > arrive_by),
    time_zone    text        COLLATE "C" NOT NULL,
    day          date        NOT NULL,  -- of arrive_by, in that zone
    seats        integer     NOT NULL,
    max_wait     interval    NOT NULL,
    max_delay    interval    NOT NULL,
    max_detour_m double precision,
    tags         text[]      NOT NULL,
    requires     text[]      NOT NULL,
    note         text,
    alone_cm     integer,               -- there and back; NULL with a problem
    problem      text,
    state        text        NOT NULL DEFAULT 'open' CHECK (state IN ('open', 'drives', 'rides', 'unserved')),
    reason       text,                  -- why it is unserved,
    way          text,                  -- and which way is in the way, if only one is
    is_demo      boolean     NOT NULL DEFAULT (current_setting('sharek.demo', true) IS NOT DISTINCT FROM 'on')
);
CREATE INDEX shift_person ON sharek._shift (person_id, arrive_by);
CREATE INDEX shift_day ON sharek._shift (day);
CREATE INDEX shift_end ON sharek._shift (leave_at);
COMMENT ON TABLE sharek._shift IS 'Internal: shifts. Read them through the view sharek.shifts.';

-- It names and locates nobody, and outlasts its trip.
CREATE TABLE sharek._car (
    run_id          uuid    PRIMARY KEY,
    trip_id         text    COLLATE "C" NOT NULL,
    run_date        date    NOT NULL,
    shift_id        text    COLLATE "C" REFERENCES sharek._shift ON DELETE SET NULL,  -- its driver's
    way             text    NOT NULL CHECK (way IN ('in', 'out')),
    price_per_km    numeric NOT NULL,
    currency        text    NOT NULL,
    currency_digits integer NOT NULL,
    depart_at       timestamptz,
    length_cm       integer,
    stops           jsonb  -- its sheet: each one's kind, booking_id and at_ms
);
CREATE INDEX car_shift ON sharek._car (shift_id);
CREATE INDEX car_departure ON sharek._car (depart_at);
COMMENT ON TABLE sharek._car IS 'Internal: the cars of booked seatings.';

ALTER TABLE sharek._trip ADD shift_id text COLLATE "C";
ALTER TABLE sharek._event ADD shift_id text COLLATE "C";
ALTER TABLE sharek.booking ADD shift_id text COLLATE "C";
CREATE INDEX booking_by_shift ON sharek.booking (shift_id) WHERE shift_id IS NOT NULL;
COMMENT ON COLUMN sharek.booking.shift_id IS 'The rider''s shift, if a seating booked it; NULL once the rider is erased.';
