-- Today's tables, to read. Migrations make them; `python -m tests.db.test_tables_file` writes this file.
-- Checks, conditions and computed defaults are left out, since versions of PostgreSQL print them differently.

-- A row per ride that was booked. A booking is live while it is requested, confirmed or picked_up.
CREATE TABLE sharek.booking (
    id                 uuid NOT NULL DEFAULT (...),             -- The booking.
    match_id           uuid,                                    -- The request, in match_log; NULL for a date of a series, and once the rider is erased.
    driver_id          text,                                    -- The driver; NULL once erased. With match_id, the offer in offer_log.
    rider_id           text,                                    -- The rider, if the request named one; NULL once erased.
    idempotency_key    text,                                    -- The caller's key. Sending it again returns this booking.
    state              text NOT NULL DEFAULT 'confirmed',       -- requested, confirmed, picked_up, completed or cancelled.
    price              numeric NOT NULL,                        -- The price offered.
    currency           text NOT NULL,                           -- The currency of the price.
    wait               interval NOT NULL,                       -- The wait as it stood at the moment of booking.
    confirmed_at       timestamp with time zone NOT NULL DEFAULT (...),  -- When the booking was made, even if its driver accepted it later.
    picked_up_at       timestamp with time zone,                -- When the rider got in.
    completed_at       timestamp with time zone,                -- When the rider got out.
    cancelled_at       timestamp with time zone,                -- When it was cancelled.
    cancel_reason      text,                                    -- The caller's words, or SHAREK's: declined, unanswered, driver_silent, network_replaced, trip_cancelled, request_cancelled, driver_erased, rider_erased, overdue, shift_cancelled, reseated or unserved.
    run_id             uuid NOT NULL,                           -- The run.
    trip_id            text,                                    -- The planned trip that was booked; NULL for a driver who only registered, and once the driver is erased.
    run_date           date,                                    -- Which of its dates.
    is_shared          boolean NOT NULL DEFAULT false,          -- Whether the rider accepts company.
    pickup_by          timestamp with time zone,                -- The latest pickup that was promised; NULL in bookings that ended under schema 0001.
    arrive_by          timestamp with time zone,                -- The latest drop-off that was promised; NULL if none was.
    detour_m           double precision NOT NULL,               -- Its part of the run's detour: what it added, and its share of what others' cancellations did not save.
    ready_at           timestamp with time zone NOT NULL DEFAULT (...),  -- When the rider must be ready.
    run_seats          integer,                                 -- Internal: the seats of its run, for when the trip has changed or gone.
    told_at            timestamp with time zone,                -- Internal: the time of the pickup as it was last told.
    late_for           text,                                    -- Internal: the promise that it was told to be late for, while it is.
    request_id         text,                                    -- The standing request that it was booked for, if any.
    request_date       date,                                    -- Which of that request's dates. On a night shift it may not be run_date.
    origin             geometry(Point,4326),                    -- Where the rider waits, as given; NULL once the rider is erased.
    destination        geometry(Point,4326),                    -- Where the rider goes, likewise.
    rider_trip_m       double precision NOT NULL,               -- The road length from origin to destination.
    party_size         integer NOT NULL,                        -- The seats that the rider takes.
    max_wait           interval NOT NULL,                       -- The longest wait that the rider accepted.
    max_price          numeric NOT NULL,                        -- The highest price that the rider accepted.
    max_arrival        interval,                                -- The longest time until drop-off, if the rider set one.
    max_delay          interval,                                -- How much longer than the direct ride this one may take; NULL if the rider does not share.
    deadline           timestamp with time zone,                -- The arrive_by that the rider gave, if any. The promise in arrive_by is sooner by the margin.
    is_by_deadline     boolean NOT NULL,                        -- Whether the rider gave only a deadline. Then wait is how much sooner than the ideal the pickup is.
    tags               text[] NOT NULL,                         -- What the rider is.
    requires           text[] NOT NULL,                         -- The tags that the driver must have.
    simulation         uuid,                                    -- NULL for a real booking. A simulation marks its rows here, and deletes them when it ends.
    driver_location    geometry(Point,4326),                    -- Internal: for the route, where the driver was at the booking.
    driver_destination geometry(Point,4326),                    -- Internal: where the driver was going then.
    driver_heading     double precision,                        -- Internal: the driver's heading then, if reported.
    via                jsonb,                                   -- Internal: the run's stops then, as in offer_log.
    cancelled_by       text,                                    -- rider, driver or sharek. NULL unless it is cancelled, and where a caller did that before schema 0004.
    is_presumed        boolean NOT NULL DEFAULT false,          -- Whether SHAREK completed it because nobody did. Then completed_at is an estimate.
    told_depart_at     timestamp with time zone,                -- Internal: the run's departure as it was last told.
    told_arrive_at     timestamp with time zone,                -- Internal: the time of the drop-off as it was last told.
    shift_id           text,                                    -- The rider's shift, if a seating booked it; NULL once the rider is erased.
    PRIMARY KEY (id),
    UNIQUE (idempotency_key),
    FOREIGN KEY (match_id, driver_id) REFERENCES sharek.offer_log(match_id, driver_id),
    CONSTRAINT booking_cancelled_by_check CHECK (...),
    CONSTRAINT booking_live_is_not_erased CHECK (...),
    CONSTRAINT booking_state_has_its_times CHECK (...)
);
CREATE INDEX booking_by_driver ON sharek.booking USING btree (driver_id, ready_at, id);
CREATE INDEX booking_by_request ON sharek.booking USING btree (request_id, ready_at, id) WHERE (...);
CREATE INDEX booking_by_rider ON sharek.booking USING btree (rider_id, ready_at, id) WHERE (...);
CREATE INDEX booking_by_shift ON sharek.booking USING btree (shift_id) WHERE (...);
CREATE INDEX booking_by_time ON sharek.booking USING btree (ready_at, id);
CREATE INDEX booking_by_trip ON sharek.booking USING btree (trip_id, ready_at, id) WHERE (...);
CREATE INDEX booking_live ON sharek.booking USING btree (run_id) WHERE (...);
CREATE INDEX booking_live_rider ON sharek.booking USING btree (rider_id) WHERE (...);
CREATE INDEX booking_live_since ON sharek.booking USING btree (( CASE WHEN (trip_id IS NULL) THEN confirmed_at ELSE ready_at END)) WHERE (...);
CREATE INDEX booking_offer ON sharek.booking USING btree (match_id, driver_id);
CREATE UNIQUE INDEX booking_one_per_date ON sharek.booking USING btree (request_id, request_date) WHERE (...);
CREATE UNIQUE INDEX booking_one_per_match ON sharek.booking USING btree (match_id) WHERE (...);
CREATE UNIQUE INDEX booking_one_private_per_run ON sharek.booking USING btree (run_id) WHERE (...);
CREATE INDEX booking_requested ON sharek.booking USING btree (request_id) WHERE (...);
CREATE INDEX booking_shared_run ON sharek.booking USING btree (run_id) WHERE (...);
CREATE INDEX booking_simulation ON sharek.booking USING btree (simulation) WHERE (...);

-- The registered drivers, as the matcher keeps them. Read them through the view sharek.fleet.
CREATE TABLE sharek.driver (
    xy             point NOT NULL,                              -- Internal: the position in the network's plane.
    goal_xy        point NOT NULL,                              -- Internal: the destination in the network's plane.
    corridor       box NOT NULL,                                -- Internal: an indexed box around all that the driver may pass without a detour.
    trip_cm        integer NOT NULL,                            -- The road length from the position to the destination, by way of the stops unless is_closed.
    edge_id        integer NOT NULL,                            -- The edge that the driver is on; or an id past the edges', exactly on a junction with restricted turns.
    offset_cm      integer NOT NULL,                            -- How far along that edge.
    goal_edge_id   integer NOT NULL,                            -- The same for the destination.
    goal_offset_cm integer NOT NULL,                            -- How far along that edge the destination is.
    seats          integer NOT NULL,                            -- Seats for riders.
    anchor         geometry(Point) NOT NULL,                    -- Internal: an indexed point near xy.
    marks          integer[] NOT NULL,                          -- Internal: the position's landmark lengths, or times if roads have their own speeds.
    goal_marks     integer[] NOT NULL,                          -- Internal: the destination's landmark lengths.
    id             text NOT NULL,                               -- The driver.
    location       geometry(Point,4326) NOT NULL,               -- The last location, as reported.
    destination    geometry(Point,4326) NOT NULL,               -- The destination, as given.
    network_id     uuid NOT NULL,                               -- The network that the edges belong to.
    is_demo        boolean NOT NULL DEFAULT (...),              -- Whether `sharek demo` made this driver, and so may remove it.
    max_detour_cm  integer,                                     -- The longest detour that the driver accepts; NULL for any.
    heading        double precision,                            -- Degrees clockwise from north, if the last report had them.
    reported_at    timestamp with time zone,                    -- The time of the last report. An older one is ignored.
    seen_at        timestamp with time zone,                    -- When the driver last registered or reported; NULL for an imported one who has not moved.
    simulation     uuid DEFAULT (...),                          -- NULL for a real driver. A simulated one is offered to that simulation alone.
    parties        integer NOT NULL DEFAULT 0,                  -- The number of live bookings.
    is_closed      boolean NOT NULL DEFAULT false,              -- Whether it takes nobody else, as with a rider who does not share.
    has_arrived    boolean NOT NULL DEFAULT false,              -- Whether the last report was at the destination.
    detour_cm      bigint NOT NULL DEFAULT 0,                   -- What shared rides have used of max_detour_cm.
    rest_cm        integer NOT NULL DEFAULT 0,                  -- The part of trip_cm that comes after the next stop.
    next_edge_id   integer,                                     -- The edge that the next stop is on; NULL if trip_cm passes none.
    next_offset_cm integer,                                     -- How far along that edge the next stop is.
    by_source_cm   bigint,                                      -- Internal: the length from its edge's source to the next stop or the destination, if known.
    by_target_cm   bigint,                                      -- Internal: the same from its edge's target. With these, a move along the edge needs no labels.
    run_id         uuid NOT NULL DEFAULT (...),                 -- The run. It is new with every other trip that the driver registers.
    origin         point,                                       -- The longitude and latitude where it was registered, if known.
    trip_id        text,                                        -- The planned trip that was started, if any.
    run_date       date,                                        -- Which of its dates.
    approval       boolean NOT NULL DEFAULT false,              -- Whether bookings wait for the driver to accept them.
    due_ms         bigint,                                      -- Internal: the deadline of the planned trip that was started, if it has one.
    tags           text[] NOT NULL DEFAULT '{}',                -- What the driver and the car are.
    requires       text[] NOT NULL DEFAULT '{}',                -- The tags that a rider must have.
    PRIMARY KEY (id),
    FOREIGN KEY (network_id) REFERENCES sharek.network(id) DEFERRABLE,
    CONSTRAINT driver_max_detour_cm_check CHECK (...),
    CONSTRAINT driver_seats_check CHECK (...)
);
CREATE INDEX driver_anchor ON sharek.driver USING gist (anchor, corridor);
CREATE INDEX driver_simulation ON sharek.driver USING btree (simulation) WHERE (...);

-- The usable roads. Ids are SHAREK's own, and change with every import.
CREATE TABLE sharek.edge (
    id              integer NOT NULL,                           -- The edge.
    source          integer NOT NULL,                           -- The vertex at the start of the line.
    target          integer NOT NULL,                           -- The vertex at the end of the line.
    length_cm       integer NOT NULL,                           -- The geodesic length.
    forward_cm      integer,                                    -- The length from source to target; NULL if that is forbidden.
    backward_cm     integer,                                    -- The length from target to source; NULL if that is forbidden.
    forward_ms      integer,                                    -- The time from source to target; NULL if forbidden, or with one speed for all roads.
    backward_ms     integer,                                    -- The time from target to source; NULL if forbidden, or with one speed for all roads.
    line            geometry(LineString) NOT NULL,              -- Internal: the road in the network's plane, in metres.
    geom            geometry(LineString,4326) NOT NULL,         -- The road in WGS 84.
    source_marks    integer[] NOT NULL,                         -- Internal: the source's lengths from (odd) and to (even) 16 landmarks; then its times, if roads have their own speeds.
    target_marks    integer[] NOT NULL,                         -- Internal: the same for the target.
    no_stopping     boolean NOT NULL DEFAULT false,             -- Whether riders are never picked up or dropped off here.
    restrictions    jsonb,                                      -- The turn restrictions that begin here, or NULL. Each has a kind, no or only, and a path of edge ids, with -1 - id for an edge that is driven backward.
    source_junction integer,                                    -- Internal: if turns are restricted at the source, the id that a position exactly there has in place of the edge's.
    target_junction integer,                                    -- Internal: the same for the target.
    arcs            jsonb,                                      -- Internal: if turns are restricted at either end, the edge's arcs between the nodes into which its ends are split.
    is_fast         boolean NOT NULL,                           -- Internal: for the map, whether its own speed is over 45 km/h.
    PRIMARY KEY (id)
);
CREATE INDEX edge_line ON sharek.edge USING gist (line) WHERE (...);
CREATE INDEX edge_without_length ON sharek.edge USING btree (id) WHERE (...);

-- A row per request.
CREATE TABLE sharek.match_log (
    id           uuid NOT NULL,                                 -- The match.
    requested_at timestamp with time zone NOT NULL DEFAULT (...),  -- When it was answered.
    rider_id     text,                                          -- The rider, if the caller named one.
    origin       geometry(Point,4326) NOT NULL,                 -- Where the rider waits, as given.
    destination  geometry(Point,4326) NOT NULL,                 -- Where the rider goes, as given.
    max_wait     interval NOT NULL,                             -- The longest wait that the rider accepts.
    max_price    numeric NOT NULL,                              -- The highest price that the rider accepts.
    max_arrival  interval,                                      -- The longest time until drop-off, if the rider set one.
    party_size   integer NOT NULL,                              -- The seats that the rider needs.
    currency     text NOT NULL,                                 -- The currency of max_price and of the offers.
    price_per_km numeric NOT NULL,                              -- The setting at the time.
    rider_trip_m double precision,                              -- The road length from origin to destination; NULL if no road leads there.
    offers       integer NOT NULL,                              -- The number of offers made.
    reason       text,                                          -- Why there was no offer: no_route, no_drivers, tags, max_wait, excluded, party_size, max_arrival, other_riders, max_price, max_detour or driver_late. Rows from schema 0002 may have max_delay.
    fleet_size   integer,                                       -- PostgreSQL's estimate of the number of drivers and planned trips; NULL before it has one.
    phase_1_kept integer NOT NULL,                              -- The most runs that passed the spatial index and the price bound of its scan at once, or phase_2_kept if that is more.
    phase_2_kept integer NOT NULL,                              -- Drivers who passed the price bound, and whose road distances were sought.
    rings        integer NOT NULL,                              -- The batches in which Phase III sought road distances.
    snap_time    interval NOT NULL,                             -- Time to snap both ends and to measure the rider's trip.
    phase_1_time interval NOT NULL,                             -- Time in the index scan, which applies the straight-line price bound as it goes.
    phase_2_time interval NOT NULL,                             -- Time to apply the landmark bound and the other limits, and to sort.
    phase_3_time interval NOT NULL,                             -- The rest: road distances, the four cases, and the round trips.
    simulation   uuid DEFAULT (...),                            -- NULL for a real request. A simulation marks its rows here, and deletes them when it ends.
    ready_at     timestamp with time zone,                      -- When the rider is ready, from which max_wait and max_arrival count; NULL for at once, or for arrive_by alone.
    max_delay    interval,                                      -- How much longer than the direct drive a shared ride may take; NULL if the rider does not share.
    network_id   uuid,                                          -- Internal: the network that answered.
    arrive_by    timestamp with time zone,                      -- The latest drop-off as a moment, if the rider set one.
    tags         text[] NOT NULL DEFAULT '{}',                  -- What the rider is.
    requires     text[] NOT NULL DEFAULT '{}',                  -- The tags that a driver must have.
    skyline      boolean NOT NULL DEFAULT true,                 -- False if the rider asked for every offer, beaten or not.
    is_truncated boolean NOT NULL DEFAULT false,                -- Whether there were more such offers than a match returns.
    PRIMARY KEY (id)
);
CREATE INDEX match_log_requested_at ON sharek.match_log USING brin (requested_at) WITH (autosummarize='on');
CREATE INDEX match_log_rider ON sharek.match_log USING btree (rider_id) WHERE (...);
CREATE INDEX match_log_simulation ON sharek.match_log USING btree (simulation) WHERE (...);

-- The road network in use: one row, or none before the first import.
CREATE TABLE sharek.network (
    id                       uuid NOT NULL,                     -- New with every import.
    centre_lon               double precision NOT NULL,         -- Internal: the longitude of the plane's centre.
    centre_sin               double precision NOT NULL,         -- Internal: the sine of the centre's conformal latitude.
    centre_cos               double precision NOT NULL,         -- Internal: the cosine of the centre's conformal latitude.
    radius_m                 double precision NOT NULL,         -- Internal: the radius of the plane's sphere.
    cm_per_m                 double precision NOT NULL,         -- Internal: road length >= cm_per_m * straight line - slack_cm.
    slack_cm                 double precision NOT NULL,         -- Internal: covers rounding, and gaps between edges.
    fastest_pace             double precision NOT NULL,         -- Internal: the fewest milliseconds that a centimetre takes.
    slowest_pace             double precision NOT NULL,         -- Internal: the most milliseconds that a centimetre takes.
    speed_kmh                double precision,                  -- The speed of all roads, or NULL where each has its own.
    source                   text NOT NULL,                     -- The file or table that the network came from.
    imported_at              timestamp with time zone NOT NULL DEFAULT (...),  -- When it was imported.
    is_demo                  boolean NOT NULL,                  -- Whether `sharek demo` made it, and so may replace it.
    vertices                 integer NOT NULL,                  -- The number of usable vertices.
    edges                    integer NOT NULL,                  -- The number of usable edges.
    one_way_edges            integer NOT NULL,                  -- How many of the edges are one-way.
    length_km                double precision NOT NULL,         -- The length of all edges together.
    mean_hubs                double precision NOT NULL,         -- The mean size of a vertex's label.
    bounds                   double precision[] NOT NULL,       -- West, south, east and north, in degrees.
    dropped                  jsonb NOT NULL,                    -- What the import left out, with counts.
    only_row                 boolean NOT NULL DEFAULT true,     -- Always true, which keeps the table to one row.
    restrictions             integer NOT NULL DEFAULT 0,        -- How many turn restrictions routes obey.
    restrictions_passed_over integer NOT NULL DEFAULT 0,        -- How many were conditional, for other vehicles, broken, or on roads that were left out.
    barriers                 integer NOT NULL DEFAULT 0,        -- How many barriers stop cars.
    barriers_passed_over     integer NOT NULL DEFAULT 0,        -- How many were open to cars, or on roads that were left out.
    no_stopping_edges        integer NOT NULL DEFAULT 0,        -- On how many of the edges no rider gets in or out.
    attribution              text,                              -- The credit that a map of these roads must show, or NULL.
    junction_delay           interval NOT NULL DEFAULT '00:00:00',  -- What the edges' times include for each junction. With 0, they include nothing for signals either.
    PRIMARY KEY (id),
    UNIQUE (only_row),
    CONSTRAINT network_only_row_check CHECK (...)
);

-- A row per offer made.
CREATE TABLE sharek.offer_log (
    match_id           uuid NOT NULL,                           -- The request, in match_log.
    driver_id          text NOT NULL,                           -- The driver.
    wait               interval NOT NULL,                       -- From when the rider is ready until the pickup. With arrive_by alone, from the pickup until the ideal one.
    price              numeric NOT NULL,                        -- The price of the rider's trip plus the detour, in the match's currency.
    pickup_m           double precision NOT NULL,               -- The road length from the driver to the rider, by way of earlier stops.
    return_m           double precision NOT NULL,               -- The road length from the rider's destination to the driver's, by way of later stops.
    driver_trip_m      double precision NOT NULL,               -- The road length of the driver's trip without the rider.
    detour_m           double precision NOT NULL,               -- How much further the driver goes with the rider.
    driver_location    geometry(Point,4326) NOT NULL,           -- Where the driver was.
    driver_destination geometry(Point,4326) NOT NULL,           -- Where the driver was going.
    driver_heading     double precision,                        -- The driver's heading in degrees from north, if reported.
    run_id             uuid,                                    -- The run. It, ride_m and the three times are NULL in rows from schema 0001.
    trip_id            text,                                    -- The planned trip; NULL for a driver who only registered.
    run_date           date,                                    -- Which of its dates.
    depart_at          timestamp with time zone,                -- When the driver would leave.
    pickup_at          timestamp with time zone,                -- When the rider would be picked up.
    arrive_at          timestamp with time zone,                -- When the rider would be dropped off.
    ride_m             double precision,                        -- The road length with the rider on board.
    shared_with        integer NOT NULL DEFAULT 0,              -- Other people who would be on board during the ride.
    via                jsonb,                                   -- Internal: the stops in order, by booking and not by place, so that an erased rider leaves none.
    PRIMARY KEY (match_id, driver_id),
    FOREIGN KEY (match_id) REFERENCES sharek.match_log(id) ON DELETE CASCADE
);

-- Alembic's note of the last migration.
CREATE TABLE sharek.schema_version (
    version_num character varying(32) NOT NULL,                 -- The schema's version.
    PRIMARY KEY (version_num)
);

-- One row of settings. Change them with `sharek config set`.
CREATE TABLE sharek.settings (
    price_per_km       numeric NOT NULL DEFAULT 1.00,           -- The price of a kilometre, in the currency.
    currency           text NOT NULL DEFAULT 'USD',             -- An ISO 4217 code.
    currency_digits    integer NOT NULL DEFAULT 2,              -- Decimals of the currency's minor unit.
    max_snap_m         double precision NOT NULL DEFAULT 500,   -- A point further than this from a road is refused. For a rider, that is a road where a car may stop.
    arrival_m          double precision NOT NULL DEFAULT 50,    -- A driver who reports this near the destination has arrived.
    silent_after       interval NOT NULL DEFAULT '00:10:00',    -- A driver who has not reported for this long is not offered.
    clear_after        interval NOT NULL DEFAULT '01:00:00',    -- A driver who stays silent for this much longer is unregistered.
    offer_lifetime     interval NOT NULL DEFAULT '00:02:00',    -- How long after a match its offers can be booked.
    only_row           boolean NOT NULL DEFAULT true,           -- Always true, which keeps the table to one row.
    overdue_after      interval NOT NULL DEFAULT '2 days',      -- A booking that is still live this long after its pickup was expected is cancelled.
    answer_within      interval NOT NULL DEFAULT '12:00:00',    -- How long a driver has to accept a requested booking.
    one_ride_at_a_time boolean NOT NULL DEFAULT true,           -- Whether a rider_id's rides are kept clear of each other, and of the booked runs that this id drives.
    stop_time          interval NOT NULL DEFAULT '00:00:00',    -- How long a pickup or a drop-off holds the car.
    traffic_zone       text,                                    -- Internal: whose clock the traffic follows; NULL with no traffic.
    traffic_factors    double precision[],                      -- Internal: one for each hour, from Monday 00:00. Read them through the view sharek.traffic.
    fastest_factor     double precision NOT NULL DEFAULT 1,     -- Internal: the least of those, or 1 if that is less.
    slowest_factor     double precision NOT NULL DEFAULT 1,     -- Internal: the greatest of those, or 1 if that is more.
    horizon            integer NOT NULL DEFAULT 14,             -- How many dates ahead a standing request is offered and booked.
    margin             double precision,                        -- A deadline counts as sooner by this share of its direct drive. NULL is 0.5 with a speed per road, and else 0.
    turn_km            double precision NOT NULL DEFAULT 3,     -- In a seating, somebody who may drive or ride counts so much more for each time that they drove in 28 days.
    notice             interval NOT NULL DEFAULT '00:30:00',    -- Mending moves somebody who was not hit only if their old and their new time are so far away.
    co2_g_per_km       double precision NOT NULL DEFAULT 170,   -- The grams of CO2 that a car gives off in a kilometre.
    PRIMARY KEY (only_row),
    CONSTRAINT settings_answer_within_check CHECK (...),
    CONSTRAINT settings_arrival_m_check CHECK (...),
    CONSTRAINT settings_clear_after_check CHECK (...),
    CONSTRAINT settings_co2_g_per_km_check CHECK (...),
    CONSTRAINT settings_currency_check CHECK (...),
    CONSTRAINT settings_currency_digits_check CHECK (...),
    CONSTRAINT settings_horizon_check CHECK (...),
    CONSTRAINT settings_margin_check CHECK (...),
    CONSTRAINT settings_max_snap_m_check CHECK (...),
    CONSTRAINT settings_notice_check CHECK (...),
    CONSTRAINT settings_offer_lifetime_check CHECK (...),
    CONSTRAINT settings_only_row_check CHECK (...),
    CONSTRAINT settings_overdue_after_check CHECK (...),
    CONSTRAINT settings_price_per_km_check CHECK (...),
    CONSTRAINT settings_silent_after_check CHECK (...),
    CONSTRAINT settings_stop_time_check CHECK (...),
    CONSTRAINT settings_traffic_check CHECK (...),
    CONSTRAINT settings_turn_km_check CHECK (...)
);

-- Internal: digests of API keys. Manage them with `sharek keys`.
CREATE TABLE sharek._api_key (
    digest     bytea NOT NULL,
    name       text NOT NULL,
    read_only  boolean NOT NULL,
    created_at timestamp with time zone NOT NULL DEFAULT (...),
    revoked_at timestamp with time zone,
    PRIMARY KEY (digest)
);
CREATE UNIQUE INDEX api_key_live_name ON sharek._api_key USING btree (name) WHERE (...);

-- Internal: the cars of booked seatings.
CREATE TABLE sharek._car (
    id              uuid NOT NULL DEFAULT (...),
    run_id          uuid NOT NULL,
    run_date        date NOT NULL,
    way             text NOT NULL,
    trip_id         text,
    driver_id       text,
    origin          geometry(Point,4326),
    destination     geometry(Point,4326),
    shift_id        text,
    day             date NOT NULL,
    arrive_by       timestamp with time zone NOT NULL,
    time_zone       text NOT NULL,
    price_per_km    numeric NOT NULL,
    currency        text NOT NULL,
    currency_digits integer NOT NULL,
    depart_at       timestamp with time zone,
    arrive_at       timestamp with time zone,
    length_cm       integer,
    stops           jsonb,
    told            jsonb,
    is_cancelled    boolean NOT NULL DEFAULT false,
    revision        integer NOT NULL DEFAULT 0,
    revised_at      timestamp with time zone,
    PRIMARY KEY (id),
    UNIQUE (run_id),
    CONSTRAINT _car_way_check CHECK (...)
);
CREATE INDEX car_day ON sharek._car USING btree (day);
CREATE INDEX car_departure ON sharek._car USING btree (depart_at);
CREATE INDEX car_driver ON sharek._car USING btree (driver_id, depart_at);
CREATE INDEX car_shift ON sharek._car USING btree (shift_id);

-- Internal: what has changed since upkeep last looked at standing requests.
CREATE TABLE sharek._change (
    id          bigint NOT NULL,
    request_key uuid,
    trip_key    uuid,
    PRIMARY KEY (id)
);

-- Internal: the state of each run that is booked or was started. A trip's other dates are not stored.
CREATE TABLE sharek._dated_run (
    id            uuid NOT NULL,
    trip_id       text,
    day           date,
    driver_id     text NOT NULL,
    state         text NOT NULL DEFAULT 'waiting',
    parties       integer NOT NULL DEFAULT 0,
    is_closed     boolean NOT NULL DEFAULT false,
    detour_cm     bigint NOT NULL DEFAULT 0,
    plan_cm       integer,
    rest_cm       integer NOT NULL DEFAULT 0,
    busy_from_ms  bigint,
    busy_until_ms bigint,
    served_ms     bigint,
    served_at     geometry(Point,4326),
    started_ms    bigint,
    resume_by_ms  bigint,
    simulation    uuid DEFAULT (...),
    not_before_ms bigint,
    not_after_ms  bigint,
    leaves_ms     bigint,
    late_ms       bigint,
    PRIMARY KEY (id),
    UNIQUE (trip_id, day),
    FOREIGN KEY (trip_id) REFERENCES sharek._trip(id) ON DELETE CASCADE,
    CONSTRAINT _dated_run_state_check CHECK (...)
);
CREATE INDEX dated_run_booked ON sharek._dated_run USING btree (driver_id, busy_until_ms) WHERE (...);
CREATE INDEX dated_run_paused ON sharek._dated_run USING btree (driver_id) WHERE (...);

-- Internal: the row by which changes to a person's bookings take turns, and what is remembered of a driver for a week.
CREATE TABLE sharek._driver_memo (
    digest      bytea NOT NULL,
    touched_at  timestamp with time zone NOT NULL,
    reported_at timestamp with time zone,
    is_erased   boolean NOT NULL DEFAULT false,
    simulation  uuid DEFAULT (...),
    PRIMARY KEY (digest)
);

-- Internal: events. Read them through the view sharek.events.
CREATE TABLE sharek._event (
    id         bigint NOT NULL,
    position   bigint,
    at         timestamp with time zone NOT NULL,
    pickup_at  timestamp with time zone,
    booking_id uuid,
    run_date   date,
    kind       text NOT NULL,
    request_id text,
    driver_id  text,
    rider_id   text,
    trip_id    text,
    reason     text,
    depart_at  timestamp with time zone,
    arrive_at  timestamp with time zone,
    shift_id   text,
    PRIMARY KEY (id),
    UNIQUE ("position"),
    FOREIGN KEY (booking_id) REFERENCES sharek.booking(id) ON DELETE CASCADE
);
CREATE INDEX event_booking ON sharek._event USING btree (booking_id);

-- Internal: hub labels.
CREATE TABLE sharek._label (
    kind        integer NOT NULL,
    edge_id     integer NOT NULL,
    length_cm   integer NOT NULL,
    source_side integer,
    target_side integer,
    hubs        integer[] NOT NULL,
    near        integer[] NOT NULL,
    skew        integer[] NOT NULL,
    PRIMARY KEY (kind, edge_id)
);

-- Internal: a row per request that must not be carried out twice.
CREATE TABLE sharek._receipt (
    key_digest     bytea NOT NULL,                              -- Internal: of the route and the Idempotency-Key.
    request_digest bytea NOT NULL,                              -- Internal: of those and the body.
    note           bytea NOT NULL,                              -- Internal: what the request made. Only the same request can read it.
    expires_at     timestamp with time zone NOT NULL,           -- Internal: when the key is free again.
    people         bytea[] NOT NULL DEFAULT '{}',               -- Internal: digests of the ids in the note, by which an erasure finds it.
    PRIMARY KEY (key_digest)
);
CREATE INDEX receipt_expiry ON sharek._receipt USING btree (expires_at);

-- Internal: the trips whose later dates upkeep books for a standing request.
CREATE TABLE sharek._series (
    place       bigint NOT NULL,
    is_accepted boolean NOT NULL DEFAULT false,
    request_id  text NOT NULL,
    trip_id     text NOT NULL,
    untried     date[] NOT NULL DEFAULT '{}',
    PRIMARY KEY (request_id, trip_id),
    FOREIGN KEY (request_id) REFERENCES sharek._standing(id) ON DELETE CASCADE,
    FOREIGN KEY (trip_id) REFERENCES sharek._trip(id) ON DELETE CASCADE
);
CREATE INDEX series_trip ON sharek._series USING btree (trip_id);
CREATE INDEX series_untried ON sharek._series USING btree (request_id) WHERE (...);

-- Internal: shifts. Read them through the view sharek.shifts.
CREATE TABLE sharek._shift (
    id           text NOT NULL,
    revision     uuid NOT NULL DEFAULT (...),
    person_id    text NOT NULL,
    home         geometry(Point,4326) NOT NULL,
    work         geometry(Point,4326) NOT NULL,
    role         text NOT NULL,
    arrive_by    timestamp with time zone NOT NULL,
    leave_at     timestamp with time zone NOT NULL,
    time_zone    text NOT NULL,
    day          date NOT NULL,
    seats        integer NOT NULL,
    max_wait     interval NOT NULL,
    max_delay    interval NOT NULL,
    max_detour_m double precision,
    tags         text[] NOT NULL,
    requires     text[] NOT NULL,
    note         text,
    alone_cm     integer,
    problem      text,
    state        text NOT NULL DEFAULT 'open',
    reason       text,
    way          text,
    given_up     text[] NOT NULL DEFAULT '{}',
    refused_by   text[] NOT NULL DEFAULT '{}',
    is_demo      boolean NOT NULL DEFAULT (...),
    PRIMARY KEY (id),
    CONSTRAINT _shift_check CHECK (...),
    CONSTRAINT _shift_role_check CHECK (...),
    CONSTRAINT _shift_state_check CHECK (...)
);
CREATE INDEX shift_day ON sharek._shift USING btree (day);
CREATE INDEX shift_end ON sharek._shift USING btree (leave_at);
CREATE INDEX shift_person ON sharek._shift USING btree (person_id, arrive_by);

-- Internal: standing requests. Read them through the view sharek.standing_requests.
CREATE TABLE sharek._standing (
    xy             point,
    goal_xy        point,
    edge_id        integer,
    offset_cm      integer,
    goal_edge_id   integer,
    goal_offset_cm integer,
    trip_cm        integer,
    trip_ms        integer,
    local_ms       integer NOT NULL,
    max_wait_ms    integer NOT NULL,
    party_size     integer NOT NULL,
    weekdays       integer NOT NULL,
    is_by_deadline boolean NOT NULL,
    is_weekly      boolean NOT NULL,
    max_arrival_ms integer,
    max_delay_ms   integer,
    due_after_ms   integer,
    local_time     time without time zone NOT NULL,
    key            uuid NOT NULL DEFAULT (...),
    id             text NOT NULL,
    time_zone      text NOT NULL,
    max_price      numeric NOT NULL,
    dates          daterange NOT NULL,
    skip           date[] NOT NULL,
    tags           text[] NOT NULL,
    requires       text[] NOT NULL,
    exclude        text[] NOT NULL,
    declined       text[] NOT NULL DEFAULT '{}',
    rider_id       text,
    marks          integer[],
    goal_marks     integer[],
    origin         geometry(Point,4326) NOT NULL,
    destination    geometry(Point,4326) NOT NULL,
    problem        text,
    tried_through  date,
    tried_horizon  integer,
    extend_at      timestamp with time zone,
    cancelled      date[] NOT NULL DEFAULT '{}',
    PRIMARY KEY (id),
    UNIQUE (key)
);
CREATE INDEX standing_end ON sharek._standing USING btree (upper(dates)) WHERE (...);
CREATE INDEX standing_extend_at ON sharek._standing USING btree (extend_at) WHERE (...);
CREATE INDEX standing_rider ON sharek._standing USING btree (rider_id);
CREATE INDEX standing_tried_horizon ON sharek._standing USING btree (tried_horizon) WHERE (...);

-- Internal: the pickups and drop-offs that are still to come. Read them through the view sharek.stops.
CREATE TABLE sharek._stop (
    run_id         uuid NOT NULL,
    place          integer NOT NULL,
    booking_id     uuid NOT NULL,
    seats          integer NOT NULL,
    ready_ms       bigint,
    due_ms         bigint,
    onward_cm      integer,
    onward_ms      bigint,
    edge_id        integer NOT NULL,
    offset_cm      integer NOT NULL,
    xy             point NOT NULL,
    marks          integer[] NOT NULL,
    location       geometry(Point,4326) NOT NULL,
    kind           text NOT NULL,
    is_by_deadline boolean NOT NULL DEFAULT false,
    PRIMARY KEY (booking_id, kind),
    FOREIGN KEY (booking_id) REFERENCES sharek.booking(id),
    FOREIGN KEY (run_id) REFERENCES sharek._dated_run(id) DEFERRABLE INITIALLY DEFERRED,
    CONSTRAINT _stop_kind_check CHECK (...)
);
CREATE INDEX stop_run ON sharek._stop USING btree (run_id);

-- Internal: what the ledger keeps of shifts that began, and were cancelled or erased.
CREATE TABLE sharek._tally (
    shift_id    text NOT NULL,
    day         date NOT NULL,
    person_id   text,
    is_unserved boolean NOT NULL,
    alone_cm    integer,
    PRIMARY KEY (shift_id)
);
CREATE INDEX tally_day ON sharek._tally USING btree (day);

-- Internal: planned trips. Read them through the view sharek.trips.
CREATE TABLE sharek._trip (
    xy             point,
    goal_xy        point,
    longest_cm     integer,
    booked_ms      integer NOT NULL DEFAULT 0,
    depart_ms      integer NOT NULL,
    flex_ms        integer NOT NULL,
    weekdays       integer NOT NULL,
    time_zone      text NOT NULL,
    corridor       box,
    hours          int4range,
    dates          daterange NOT NULL,
    trip_cm        integer,
    edge_id        integer,
    offset_cm      integer,
    goal_edge_id   integer,
    goal_offset_cm integer,
    seats          integer NOT NULL,
    max_detour_cm  integer,
    marks          integer[],
    goal_marks     integer[],
    id             text NOT NULL,
    key            uuid NOT NULL DEFAULT (...),
    driver_id      text NOT NULL,
    origin         geometry(Point,4326) NOT NULL,
    destination    geometry(Point,4326) NOT NULL,
    depart_time    time without time zone NOT NULL,
    is_weekly      boolean NOT NULL,
    skip           date[] NOT NULL,
    network_id     uuid,
    problem        text,
    is_demo        boolean NOT NULL DEFAULT (...),
    approval       boolean NOT NULL DEFAULT false,
    ended_through  date NOT NULL DEFAULT '-infinity',
    due_after_ms   integer,
    tags           text[] NOT NULL DEFAULT '{}',
    requires       text[] NOT NULL DEFAULT '{}',
    cancelled      date[] NOT NULL DEFAULT '{}',
    trip_ms        integer,
    shift_id       text,
    PRIMARY KEY (id),
    FOREIGN KEY (network_id) REFERENCES sharek.network(id) DEFERRABLE INITIALLY DEFERRED,
    CONSTRAINT _trip_check CHECK (...),
    CONSTRAINT _trip_due_after_ms_check CHECK (...),
    CONSTRAINT _trip_max_detour_cm_check CHECK (...),
    CONSTRAINT _trip_seats_check CHECK (...)
);
CREATE INDEX trip_corridor ON sharek._trip USING gist (corridor, hours, dates);
CREATE INDEX trip_driver ON sharek._trip USING btree (driver_id);
CREATE INDEX trip_end ON sharek._trip USING btree (upper(dates)) WHERE (...);
CREATE INDEX trip_key ON sharek._trip USING btree (key);
CREATE INDEX trip_longest ON sharek._trip USING btree (longest_cm);
CREATE INDEX trip_time_zone ON sharek._trip USING btree (time_zone);

-- Internal: which open dates of a standing request some trip can serve, as last seen.
CREATE TABLE sharek._watch (
    request_key uuid NOT NULL,
    look_at     timestamp with time zone NOT NULL DEFAULT '-infinity',
    served      date[] NOT NULL DEFAULT '{}',
    unserved    date[] NOT NULL DEFAULT '{}',
    trip_keys   uuid[] NOT NULL DEFAULT '{}',
    unseen      date[] NOT NULL DEFAULT '{}',
    PRIMARY KEY (request_key)
);
CREATE INDEX watch_look_at ON sharek._watch USING btree (look_at);
CREATE INDEX watch_trips ON sharek._watch USING gin (trip_keys) WITH (fastupdate=off);
CREATE INDEX watch_unserved ON sharek._watch USING btree (request_key) WHERE (...);
