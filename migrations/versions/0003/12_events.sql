-- What riders and drivers are to be told.

CREATE TABLE sharek._event (
    id         bigint      GENERATED ALWAYS AS IDENTITY PRIMARY KEY,  -- in the order of writing
    position   bigint      UNIQUE,                                    -- in the order of reading; NULL until it has one
    at         timestamptz NOT NULL,
    pickup_at  timestamptz,
    booking_id uuid        REFERENCES sharek.booking ON DELETE CASCADE,
    run_date   date,
    kind       text        NOT NULL,
    request_id text        COLLATE "C",
    driver_id  text        COLLATE "C",
    rider_id   text,
    trip_id    text        COLLATE "C",
    reason     text
) WITH (autovacuum_vacuum_scale_factor = 0.01);
CREATE SEQUENCE sharek._event_position OWNED BY sharek._event.position;
CREATE INDEX event_booking ON sharek._event (booking_id);
COMMENT ON TABLE sharek._event IS 'Internal: events. Read them through the view sharek.events.';

-- ANALYZE would copy sample values into pg_stats, where an erasure would not reach them.
ALTER TABLE sharek._event
    ALTER request_id SET STATISTICS 0, ALTER driver_id SET STATISTICS 0, ALTER rider_id SET STATISTICS 0,
    ALTER trip_id SET STATISTICS 0, ALTER reason SET STATISTICS 0;

ALTER TABLE sharek._receipt ADD people bytea[] NOT NULL DEFAULT '{}';
ALTER TABLE sharek._receipt ALTER people SET STATISTICS 0;
COMMENT ON TABLE sharek._receipt IS 'Internal: a row per request that must not be carried out twice.';
COMMENT ON COLUMN sharek._receipt.people IS 'Internal: digests of the ids in the note, by which an erasure finds it.';
