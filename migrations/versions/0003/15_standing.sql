-- Standing requests, the series that they book, and what upkeep has seen of them.

ALTER TABLE sharek.settings ADD horizon integer NOT NULL DEFAULT 14 CHECK (horizon BETWEEN 1 AND 92);
COMMENT ON COLUMN sharek.settings.horizon IS 'How many dates ahead a standing request is offered and booked.';

CREATE TABLE sharek._standing (
    xy             point,    -- It and what follows, up to trip_ms, are NULL if it does not fit the network.
    goal_xy        point,
    edge_id        integer,
    offset_cm      integer,
    goal_edge_id   integer,
    goal_offset_cm integer,
    trip_cm        integer,
    trip_ms        integer,
    local_ms       integer     NOT NULL,  -- local_time, from midnight
    max_wait_ms    integer     NOT NULL,
    party_size     integer     NOT NULL,
    weekdays       integer     NOT NULL,
    is_by_deadline boolean     NOT NULL,  -- whether local_time is arrive_by, and not ready_at
    is_weekly      boolean     NOT NULL,
    max_arrival_ms integer,
    max_delay_ms   integer,
    due_after_ms   integer,               -- from ready_at to arrive_by, if it has both
    local_time     time        NOT NULL,
    key            uuid        NOT NULL DEFAULT gen_random_uuid() UNIQUE,  -- new if its id is used again
    id             text        COLLATE "C" PRIMARY KEY,
    time_zone      text        COLLATE "C" NOT NULL,
    max_price      numeric     NOT NULL,
    dates          daterange   NOT NULL,
    skip           date[]      NOT NULL,
    tags           text[]      NOT NULL,
    requires       text[]      NOT NULL,
    exclude        text[]      NOT NULL,
    declined       text[]      NOT NULL DEFAULT '{}',
    rider_id       text,
    marks          integer[],             -- in the unit of the trips' own
    goal_marks     integer[],
    origin         geometry(Point, 4326) NOT NULL,
    destination    geometry(Point, 4326) NOT NULL,
    problem        text,
    tried_through  date,                  -- While it has a series: the last date that this was tried for,
    tried_horizon  integer,               -- under which setting,
    extend_at      timestamptz            -- and when the next date then enters the horizon.
);
CREATE INDEX standing_rider ON sharek._standing (rider_id);
CREATE INDEX standing_end ON sharek._standing (upper(dates)) WHERE upper(dates) IS NOT NULL;
CREATE INDEX standing_extend_at ON sharek._standing (extend_at) WHERE extend_at IS NOT NULL;
CREATE INDEX standing_tried_horizon ON sharek._standing (tried_horizon) WHERE tried_horizon IS NOT NULL;
COMMENT ON TABLE sharek._standing IS
    'Internal: standing requests. Read them through the view sharek.standing_requests.';

CREATE TABLE sharek._series (
    place       bigint  GENERATED ALWAYS AS IDENTITY,  -- A new date goes to the first that can serve it.
    is_accepted boolean NOT NULL DEFAULT false,
    request_id  text    COLLATE "C" REFERENCES sharek._standing ON DELETE CASCADE,
    trip_id     text    COLLATE "C" REFERENCES sharek._trip ON DELETE CASCADE,
    PRIMARY KEY (request_id, trip_id)
);
CREATE INDEX series_trip ON sharek._series (trip_id);
COMMENT ON TABLE sharek._series IS 'Internal: the trips whose later dates upkeep books for a standing request.';

-- These two name requests and trips by their keys, so they hold nothing that an erasure must find.
CREATE TABLE sharek._change (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    request_key uuid,
    trip_key    uuid   -- With neither, the settings have changed.
) WITH (autovacuum_vacuum_scale_factor = 0);
COMMENT ON TABLE sharek._change IS 'Internal: what has changed since upkeep last looked at standing requests.';

CREATE TABLE sharek._watch (
    request_key uuid        PRIMARY KEY,
    look_at     timestamptz NOT NULL DEFAULT '-infinity',  -- With that default, what follows may no longer hold.
    served      date[]      NOT NULL DEFAULT '{}',
    unserved    date[]      NOT NULL DEFAULT '{}',
    trip_keys   uuid[]      NOT NULL DEFAULT '{}'          -- Each date in `served` is served by one of these.
);
CREATE INDEX watch_look_at ON sharek._watch (look_at);
CREATE INDEX watch_unserved ON sharek._watch (request_key) WHERE unserved <> '{}';
CREATE INDEX watch_trips ON sharek._watch USING gin (trip_keys) WITH (fastupdate = off);
COMMENT ON TABLE sharek._watch IS 'Internal: which open dates of a standing request some trip can serve, as last seen.';

CREATE INDEX trip_key ON sharek._trip (key);

ALTER TABLE sharek.booking ADD request_id text COLLATE "C", ADD request_date date;
CREATE UNIQUE INDEX booking_one_per_date ON sharek.booking (request_id, request_date)
WHERE request_id IS NOT NULL AND state <> 'cancelled';
CREATE INDEX booking_by_request ON sharek.booking (request_id, ready_at, id) WHERE request_id IS NOT NULL;
COMMENT ON COLUMN sharek.booking.request_id IS 'The standing request that it was booked for, if any.';
COMMENT ON COLUMN sharek.booking.request_date IS
    'Which of that request''s dates. On a night shift it may not be run_date.';

-- So that upkeep does not read all that is booked for the weeks ahead.
CREATE INDEX booking_requested ON sharek.booking (request_id) WHERE state = 'requested';
CREATE INDEX booking_live_since ON sharek.booking ((CASE WHEN trip_id IS NULL THEN confirmed_at ELSE ready_at END))
WHERE state IN ('requested', 'confirmed', 'picked_up');
CREATE INDEX trip_end ON sharek._trip (upper(dates)) WHERE upper(dates) IS NOT NULL;

-- ANALYZE would copy sample values into pg_stats, where an erasure would not reach them.
ALTER TABLE sharek.booking ALTER request_id SET STATISTICS 0;
ALTER TABLE sharek._series ALTER request_id SET STATISTICS 0, ALTER trip_id SET STATISTICS 0;
ALTER TABLE sharek._standing
    ALTER id SET STATISTICS 0, ALTER rider_id SET STATISTICS 0, ALTER problem SET STATISTICS 0,
    ALTER origin SET STATISTICS 0, ALTER destination SET STATISTICS 0,
    ALTER xy SET STATISTICS 0, ALTER goal_xy SET STATISTICS 0, ALTER marks SET STATISTICS 0,
    ALTER goal_marks SET STATISTICS 0, ALTER tags SET STATISTICS 0, ALTER requires SET STATISTICS 0,
    ALTER exclude SET STATISTICS 0, ALTER declined SET STATISTICS 0;
