-- What the spatial indexes hold.
--
-- A live driver is indexed by `anchor` and `corridor`: a recent position and the area of the trip, which are renewed
-- only when the driver has strayed from them. So most moves change no indexed column, and PostgreSQL rewrites the row
-- within its page (a HOT update) and reclaims the old one without a VACUUM.

-- How far a driver may be from its anchor.
CREATE OR REPLACE FUNCTION sharek._tether_m() RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 250;

-- The box that reaches this far to each side of a point.
CREATE OR REPLACE FUNCTION sharek._around(centre point, x_m float8, y_m float8) RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN box(centre - point(x_m, y_m), centre + point(x_m, y_m));

-- A trip of this length stays in an ellipse whose foci are its ends. This is that ellipse's box, but no thinner than
-- half of the length: then a trip that is longer by some detour strays from the box by no more than the detour.
CREATE OR REPLACE FUNCTION sharek._corridor(a point, b point, length_m float8, margin_m float8) RETURNS box
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sharek._around((a + b) * point(0.5, 0),
    sqrt(greatest(length_m ^ 2 - (a[1] - b[1]) ^ 2, length_m ^ 2 / 4)) / 2 + margin_m,
    sqrt(greatest(length_m ^ 2 - (a[0] - b[0]) ^ 2, length_m ^ 2 / 4)) / 2 + margin_m);
