-- The stored settings.

-- name: settings
SELECT {fields}
FROM jsonb_populate_record((SELECT s FROM sharek.settings AS s), jsonb_build_object('margin', sharek._margin()));

-- name: change_settings
UPDATE sharek.settings AS stored
SET ({fields}, currency_digits) = (SELECT {fields}, currency_digits FROM jsonb_populate_record(stored, %(changes)s));

-- name: set_margin
UPDATE sharek.settings SET margin = %(margin)s;
