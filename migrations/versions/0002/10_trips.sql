-- Planned trips, and those of their dates that have been booked or started.

CREATE TABLE sharek._trip (
    xy             point,
    goal_xy        point,
    longest_cm     integer,  -- the longest plan of its booked dates, or else trip_cm
    booked_ms      integer   NOT NULL DEFAULT 0,  -- how long after its departure a booked date may still be under way
    depart_ms      integer   NOT NULL,  -- the local time of day
    flex_ms        integer   NOT NULL,
    weekdays       integer   NOT NULL,  -- a bit a day, with Monday lowest; all seven for a trip that happens once
    time_zone      text      COLLATE "C" NOT NULL,
    corridor       box,                 -- around all that any of its dates may pass
    hours          int4range,           -- the local milliseconds after midnight in which any of them may be under way
    dates          daterange NOT NULL,
    trip_cm        integer,
    edge_id        integer,
    offset_cm      integer,
    goal_edge_id   integer,
    goal_offset_cm integer,
    seats          integer   NOT NULL CHECK (seats >= 0),
    max_detour_cm  integer   CHECK (max_detour_cm >= 0),
    marks          integer[],
    goal_marks     integer[],
    id             text      COLLATE "C" PRIMARY KEY,
    key            uuid      NOT NULL DEFAULT gen_random_uuid(),  -- its runs' ids are made from this
    driver_id      text      COLLATE "C" NOT NULL,
    origin         geometry(Point, 4326) NOT NULL,
    destination    geometry(Point, 4326) NOT NULL,
    depart_time    time      NOT NULL,
    is_weekly      boolean   NOT NULL,
    skip           date[]    NOT NULL,
    network_id     uuid      REFERENCES sharek.network DEFERRABLE INITIALLY DEFERRED,
    problem        text,                -- why it does not fit the network; then it has no network_id and no positions
    is_demo        boolean   NOT NULL DEFAULT current_setting('sharek.demo', true) IS NOT DISTINCT FROM 'on',
    CHECK ((network_id IS NULL) = (problem IS NOT NULL))
) WITH (fillfactor = 85);
ALTER TABLE sharek._trip ALTER marks SET STORAGE PLAIN, ALTER goal_marks SET STORAGE PLAIN;
CREATE INDEX trip_corridor ON sharek._trip USING gist (corridor, hours, dates);
CREATE INDEX trip_time_zone ON sharek._trip (time_zone);
CREATE INDEX trip_driver ON sharek._trip (driver_id);
COMMENT ON TABLE sharek._trip IS 'Internal: planned trips. Read them through the view sharek.trips.';

CREATE TABLE sharek._dated_run (
    id            uuid    PRIMARY KEY,
    trip_id       text    COLLATE "C" NOT NULL REFERENCES sharek._trip ON DELETE CASCADE,
    day           date    NOT NULL,
    driver_id     text    COLLATE "C" NOT NULL,
    -- left: a rider was picked up, but it was not started. started: it is, or was, a row of sharek.driver.
    state         text    NOT NULL DEFAULT 'waiting' CHECK (state IN ('waiting', 'left', 'started')),
    parties       integer NOT NULL DEFAULT 0,
    is_closed     boolean NOT NULL DEFAULT false,
    detour_cm     bigint  NOT NULL DEFAULT 0,
    plan_cm       integer,
    rest_cm       integer NOT NULL DEFAULT 0,
    busy_from_ms  bigint,   -- since 1970: its plan lies between these, however late it starts
    busy_until_ms bigint,
    served_ms     bigint,   -- when and where one that has left last stopped for a rider
    served_at     geometry(Point, 4326),
    UNIQUE (trip_id, day)
);
CREATE INDEX dated_run_booked ON sharek._dated_run (driver_id, busy_until_ms) WHERE parties > 0 AND state <> 'started';
COMMENT ON TABLE sharek._dated_run IS 'Internal: the dates of planned trips that were booked or started. Other dates are not stored.';

-- It outlives a registration, and holds no id, so that it may outlive an erasure too.
CREATE TABLE sharek._driver_memo (
    digest      bytea       PRIMARY KEY,  -- of the driver's id
    touched_at  timestamptz NOT NULL,
    reported_at timestamptz,              -- the last report before it was unregistered
    is_erased   boolean     NOT NULL DEFAULT false,
    simulation  uuid        DEFAULT nullif(current_setting('sharek.simulation', true), '')::uuid
) WITH (fillfactor = 70);
COMMENT ON TABLE sharek._driver_memo IS 'Internal: the row by which changes to a driver''s bookings take turns, and what is remembered of a driver for a week.';

ALTER TABLE sharek.settings ADD overdue_after interval NOT NULL DEFAULT '2 days' CHECK (overdue_after > '0');
COMMENT ON COLUMN sharek.settings.overdue_after IS 'A booking that is still live this long after its pickup was expected is cancelled.';
