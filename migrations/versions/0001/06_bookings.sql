-- Bookings. They do not refer to sharek.driver, because they outlive a driver's registration.

CREATE TABLE sharek.booking (
    id              uuid        PRIMARY KEY DEFAULT gen_random_uuid(),
    match_id        uuid        NOT NULL,
    driver_id       text        COLLATE "C" NOT NULL,
    rider_id        text,
    idempotency_key text        UNIQUE,
    state           text        NOT NULL DEFAULT 'confirmed',
    price           numeric     NOT NULL,
    currency        text        NOT NULL,
    wait            interval    NOT NULL,
    confirmed_at    timestamptz NOT NULL DEFAULT clock_timestamp(),
    picked_up_at    timestamptz,
    completed_at    timestamptz,
    cancelled_at    timestamptz,
    cancel_reason   text,
    FOREIGN KEY (match_id, driver_id) REFERENCES sharek.offer_log,
    CONSTRAINT booking_state_has_its_times CHECK (
        state IN ('confirmed', 'picked_up', 'completed', 'cancelled')
        AND (state = 'completed') = (completed_at IS NOT NULL)
        AND (state = 'cancelled') = (cancelled_at IS NOT NULL)
        AND (state = 'cancelled' OR (state = 'confirmed') = (picked_up_at IS NULL)))
) WITH (autovacuum_vacuum_scale_factor = 0.01);
CREATE UNIQUE INDEX booking_one_per_driver ON sharek.booking (driver_id) WHERE state IN ('confirmed', 'picked_up');
CREATE UNIQUE INDEX booking_one_per_match ON sharek.booking (match_id) WHERE state <> 'cancelled';
CREATE INDEX booking_offer ON sharek.booking (match_id, driver_id);

COMMENT ON TABLE sharek.booking IS 'A row per offer taken. A booking is live while it is confirmed or picked_up.';
COMMENT ON COLUMN sharek.booking.id IS 'The booking.';
COMMENT ON COLUMN sharek.booking.match_id IS 'The request, in match_log.';
COMMENT ON COLUMN sharek.booking.driver_id IS 'The driver. With match_id, the offer in offer_log.';
COMMENT ON COLUMN sharek.booking.rider_id IS 'The rider, if the request named one.';
COMMENT ON COLUMN sharek.booking.idempotency_key IS 'The caller''s key. Sending it again returns this booking.';
COMMENT ON COLUMN sharek.booking.state IS 'confirmed, picked_up, completed or cancelled.';
COMMENT ON COLUMN sharek.booking.price IS 'The price offered.';
COMMENT ON COLUMN sharek.booking.currency IS 'The currency of the price.';
COMMENT ON COLUMN sharek.booking.wait IS 'The wait as it stood at the moment of booking.';
COMMENT ON COLUMN sharek.booking.confirmed_at IS 'When the booking was made.';
COMMENT ON COLUMN sharek.booking.picked_up_at IS 'When the rider got in.';
COMMENT ON COLUMN sharek.booking.completed_at IS 'When the rider got out.';
COMMENT ON COLUMN sharek.booking.cancelled_at IS 'When it was cancelled.';
COMMENT ON COLUMN sharek.booking.cancel_reason IS 'The caller''s words, or SHAREK''s: driver_silent or network_replaced.';

CREATE VIEW sharek._live_booking AS
SELECT id, driver_id FROM sharek.booking WHERE state IN ('confirmed', 'picked_up');
COMMENT ON VIEW sharek._live_booking IS 'Internal: the bookings that keep a driver from being offered.';
