-- Shifts, and the cars that are booked for them.

ALTER TABLE sharek.settings
    ADD turn_km      double precision NOT NULL DEFAULT 3 CHECK (turn_km BETWEEN 0 AND 1000),
    ADD notice       interval         NOT NULL DEFAULT '30 minutes' CHECK (notice >= '0'),
    ADD co2_g_per_km double precision NOT NULL DEFAULT 170 CHECK (co2_g_per_km BETWEEN 0 AND 10000);
COMMENT ON COLUMN sharek.settings.turn_km IS
    'In a seating, somebody who may drive or ride counts so much more for each time that they drove in 28 days.';
COMMENT ON COLUMN sharek.settings.notice IS
    'Mending moves somebody who was not hit only if their old and their new time are so far away.';
COMMENT ON COLUMN sharek.settings.co2_g_per_km IS 'The grams of CO2 that a car gives off in a kilometre.';
COMMENT ON COLUMN sharek.settings.max_snap_m IS
    'A point further than this from a road is refused. For a rider, that is a road where a car may stop.';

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
    given_up     text[]      NOT NULL DEFAULT '{}',  -- the ways whose bookings its rider cancelled
    refused_by   text[]      NOT NULL DEFAULT '{}',  -- the shifts of the drivers who cancelled one
    is_demo      boolean     NOT NULL DEFAULT (current_setting('sharek.demo', true) IS NOT DISTINCT FROM 'on')
);
CREATE INDEX shift_person ON sharek._shift (person_id, arrive_by);
CREATE INDEX shift_day ON sharek._shift (day);
CREATE INDEX shift_end ON sharek._shift (leave_at);
COMMENT ON TABLE sharek._shift IS 'Internal: shifts. Read them through the view sharek.shifts.';

-- It outlasts its trip, its driver's shift and its own cancellation. An erasure takes away what names the driver.
CREATE TABLE sharek._car (
    id              uuid    PRIMARY KEY DEFAULT gen_random_uuid(),
    run_id          uuid    NOT NULL UNIQUE,  -- another, if its departure moves over midnight
    run_date        date    NOT NULL,
    way             text    NOT NULL CHECK (way IN ('in', 'out')),
    trip_id         text    COLLATE "C",
    driver_id       text,
    origin          geometry(Point, 4326),
    destination     geometry(Point, 4326),
    shift_id        text    COLLATE "C",  -- its driver's, with that shift's
    day             date    NOT NULL,     -- date,
    arrive_by       timestamptz NOT NULL, -- start,
    time_zone       text    NOT NULL,     -- and zone
    price_per_km    numeric NOT NULL,
    currency        text    NOT NULL,
    currency_digits integer NOT NULL,
    depart_at       timestamptz,
    arrive_at       timestamptz,
    length_cm       integer,
    stops           jsonb,  -- its sheet: each one's kind, booking_id and at_ms. NULL while it is being written.
    told            jsonb,  -- the sheet that its driver was last told
    is_cancelled    boolean NOT NULL DEFAULT false,
    revision        integer NOT NULL DEFAULT 0,  -- It grows with each new sheet, and a cancellation.
    revised_at      timestamptz
);
CREATE INDEX car_shift ON sharek._car (shift_id);
CREATE INDEX car_driver ON sharek._car (driver_id, depart_at);
CREATE INDEX car_day ON sharek._car (day);
CREATE INDEX car_departure ON sharek._car (depart_at);
COMMENT ON TABLE sharek._car IS 'Internal: the cars of booked seatings.';

CREATE TABLE sharek._tally (
    shift_id    text    COLLATE "C" PRIMARY KEY,
    day         date    NOT NULL,
    person_id   text    COLLATE "C",
    is_unserved boolean NOT NULL,
    alone_cm    integer  -- NULL for somebody with no car
);
CREATE INDEX tally_day ON sharek._tally (day);
COMMENT ON TABLE sharek._tally IS 'Internal: what the ledger keeps of shifts that began, and were cancelled or erased.';

-- ANALYZE would copy these to where an erasure does not reach.
ALTER TABLE sharek._shift
    ALTER person_id SET STATISTICS 0, ALTER home SET STATISTICS 0, ALTER work SET STATISTICS 0,
    ALTER tags SET STATISTICS 0, ALTER requires SET STATISTICS 0, ALTER note SET STATISTICS 0,
    ALTER problem SET STATISTICS 0;
ALTER TABLE sharek._car
    ALTER driver_id SET STATISTICS 0, ALTER origin SET STATISTICS 0, ALTER destination SET STATISTICS 0;
ALTER TABLE sharek._tally ALTER person_id SET STATISTICS 0;

ALTER TABLE sharek._trip ADD shift_id text COLLATE "C";
ALTER TABLE sharek._event ADD shift_id text COLLATE "C";
ALTER TABLE sharek.booking ADD shift_id text COLLATE "C";
CREATE INDEX booking_by_shift ON sharek.booking (shift_id) WHERE shift_id IS NOT NULL;
COMMENT ON COLUMN sharek.booking.shift_id IS
    'The rider''s shift, if a seating booked it; NULL once the rider is erased.';
