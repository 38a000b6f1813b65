-- Posting and cancelling shifts.

-- Whatever writes shifts or their cars passes in turn, before it takes any driver's. No id has a line break.
CREATE OR REPLACE FUNCTION sharek._lock_shifts() RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    LOCK TABLE sharek.driver IN ROW EXCLUSIVE MODE;
    PERFORM sharek._lock_person(E'\nshifts');
END $$;

-- Measure a shift on a network. If it does not fit, it says why in `problem`, and `outcome` is the refusal's code.
-- Any road will do here: somebody who lives where no car may stop can still drive, or be told so.
CREATE OR REPLACE FUNCTION sharek._place_shift(
    INOUT shift sharek._shift, net sharek.network, max_snap_m float8, OUT outcome text
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    home sharek._position := sharek._snap(net, ST_X(shift.home), ST_Y(shift.home));
    work sharek._position := sharek._snap(net, ST_X(shift.work), ST_Y(shift.work));
BEGIN
    shift.problem := CASE
        WHEN home.gap_m > max_snap_m
            THEN sharek._off_road('home', net, ST_X(shift.home), ST_Y(shift.home), home.gap_m, max_snap_m)
        WHEN work.gap_m > max_snap_m
            THEN sharek._off_road('work', net, ST_X(shift.work), ST_Y(shift.work), work.gap_m, max_snap_m) END;
    shift.alone_cm := CASE WHEN shift.problem IS NULL
        THEN sharek._cost(false, home.edge_id, home.offset_cm, work.edge_id, work.offset_cm)
             + sharek._cost(false, work.edge_id, work.offset_cm, home.edge_id, home.offset_cm) END;
    IF shift.problem IS NOT NULL THEN
        outcome := 'off_road';
    ELSIF shift.alone_cm IS NULL THEN
        outcome := 'no_route';
        shift.problem := 'no road leads from home to work: they are in separate parts of the network.';
    END IF;
END $$;

CREATE OR REPLACE FUNCTION sharek._has_same_places(old sharek._shift, shift sharek._shift) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT (old).home::point ~= (shift).home::point AND (old).work::point ~= (shift).work::point
$$;

-- Whether two are the same to a seating.
CREATE OR REPLACE FUNCTION sharek._is_same_shift(old sharek._shift, shift sharek._shift) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT sharek._has_same_places(old, shift)
       AND ((old).person_id, (old).role, (old).arrive_by, (old).leave_at, (old).seats, (old).max_wait, (old).max_delay,
            (old).max_detour_m, (old).tags, (old).requires)
           IS NOT DISTINCT FROM
           ((shift).person_id, (shift).role, (shift).arrive_by, (shift).leave_at, (shift).seats, (shift).max_wait,
            (shift).max_delay, (shift).max_detour_m, (shift).tags, (shift).requires)
$$;

-- Give a shift what is booked of the one that it changes. It is open instead if it goes to a date with no seating.
-- With another role, it wants both its ways again.
CREATE OR REPLACE FUNCTION sharek._inherit(INOUT shift sharek._shift, old sharek._shift)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    is_same_day boolean := shift.day = old.day OR shift.arrive_by < old.leave_at AND old.arrive_by < shift.leave_at;
BEGIN
    IF is_same_day OR EXISTS (SELECT FROM sharek._shift WHERE day = shift.day AND state <> 'open') THEN
        SELECT old.state, old.reason, old.way INTO shift.state, shift.reason, shift.way;
    END IF;
    IF is_same_day AND shift.person_id = old.person_id THEN
        shift.refused_by := old.refused_by;
        shift.given_up := CASE WHEN shift.role = old.role OR sharek._has_set_off(old.id) THEN old.given_up END;
    END IF;
END $$;

-- Store a shift in place of `olds`: those of its person that it overlaps, or the one that it changes. It takes the
-- first one's id. `outcome` is added, changed, kept, or a refusal's code. The caller must mend the `unsettled`.
CREATE OR REPLACE FUNCTION sharek._put_shift(
    shift sharek._shift, olds sharek._shift[], net sharek.network, max_snap_m float8,
    OUT id text, OUT outcome text, OUT message text, OUT unsettled text[]
) LANGUAGE plpgsql AS $$
DECLARE
    old    sharek._shift := olds[1];
    placed record;
BEGIN
    id := coalesce(old.id, replace(gen_random_uuid()::text, '-', ''));
    IF sharek._is_same_shift(old, shift) THEN
        outcome := CASE WHEN old.note IS NOT DISTINCT FROM shift.note THEN 'kept' ELSE 'changed' END;
        PERFORM sharek._set_note(old.id, shift.note) WHERE outcome = 'changed';
        RETURN;
    ELSIF shift.leave_at < sharek._now() THEN
        outcome := 'invalid_input';
        message := format('leave_at, %s in %s, is in the past.', sharek._local(shift.leave_at, shift.time_zone),
                          shift.time_zone);
        RETURN;
    ELSIF old.state <> 'open' AND sharek._has_set_off(old.id)
        AND (shift.person_id <> old.person_id OR shift.arrive_by >= old.leave_at) THEN
        outcome := 'conflict';
        message := format('a car of the shift %s has left, so it cannot become another person''s or a later one. '
                          'Cancel it, and post that.', old.id);
        RETURN;
    END IF;
    SELECT alone_cm INTO shift.alone_cm  -- A person's shifts mostly have the same places.
    FROM (SELECT other, alone_cm, leave_at FROM sharek._shift AS other
          WHERE person_id = shift.person_id ORDER BY arrive_by DESC LIMIT 1) AS latest
    WHERE sharek._has_same_places(other, shift) AND leave_at > sharek._now();  -- so it was measured on this network
    IF shift.alone_cm IS NULL THEN
        placed := sharek._place_shift(shift, net, max_snap_m);
        shift := placed.shift;
        IF placed.outcome IS NOT NULL THEN
            outcome := placed.outcome;
            message := shift.problem;
            RETURN;
        END IF;
    END IF;
    shift.id := id;
    IF old.state <> 'open' THEN
        shift := sharek._inherit(shift, old);
        unsettled := ARRAY[old.id];
    END IF;
    IF cardinality(olds) > 1 THEN
        unsettled := unsettled || sharek._cancel_shifts(ARRAY(SELECT other.id FROM unnest(olds[2:]) AS other));
    END IF;
    DELETE FROM sharek._shift AS stored WHERE stored.id = old.id;
    PERFORM sharek._insert(ARRAY[shift]);
    outcome := CASE WHEN old.id IS NULL THEN 'added' ELSE 'changed' END;
END $$;

-- Post shifts; or change those that come with an id. Returns what became of each. The caller has the lock.
CREATE OR REPLACE FUNCTION sharek._put_shifts(shifts json)
RETURNS TABLE (index integer, id text, outcome text, message text, unsettled text[]) LANGUAGE plpgsql
SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    net     sharek.network := sharek._network();
    limit_m float8 := max_snap_m FROM sharek.settings;
    given   json;
    shift   sharek._shift;
    olds    sharek._shift[];
BEGIN
    FOR given IN SELECT json_array_elements(shifts) LOOP
        index := (given ->> 'index')::integer;
        shift := json_populate_record(NULL::sharek._shift, given);
        olds := ARRAY(
            SELECT old FROM (
                SELECT old FROM sharek._shift AS old
                WHERE person_id = shift.person_id AND arrive_by < shift.leave_at
                  AND arrive_by > shift.arrive_by - interval '72 hours'  -- No shift is that long.
                ORDER BY arrive_by OFFSET 0  -- so that the index of people is used, and not that of the ends
            ) AS near
            WHERE (old).leave_at > shift.arrive_by AND (old).id IS DISTINCT FROM shift.id
            ORDER BY (old).state = 'open', (old).arrive_by);
        IF shift.id IS NOT NULL AND cardinality(olds) > 0 THEN
            RETURN QUERY SELECT index, shift.id COLLATE "default", 'conflict',
                format('it would overlap the shift %s of the same person. Cancel that first.', olds[1].id),
                NULL::text[];
            CONTINUE;
        END IF;
        olds := olds || ARRAY(SELECT old FROM sharek._shift AS old WHERE old.id = shift.id);
        RETURN QUERY SELECT index, put.* FROM sharek._put_shift(shift, olds, net, limit_m) AS put;
    END LOOP;
END $$;

-- A note is on its driver's sheet, so they are told.
CREATE OR REPLACE FUNCTION sharek._set_note(of_shift text, words text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE sharek._shift SET note = words WHERE id = of_shift;
    PERFORM sharek._tell_driver(car, 'driving', NULL) FROM sharek._cars_of(of_shift) AS car
    WHERE shift_id <> of_shift AND arrive_at > sharek._now();
END $$;

-- Delete shifts. Returns those that were in a seating, which the caller must mend. It has the lock.
CREATE OR REPLACE FUNCTION sharek._cancel_shifts(ids text[]) RETURNS text[]
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    seated text[] := ARRAY(SELECT id FROM sharek._shift WHERE id = ANY (ids) AND state <> 'open');
BEGIN
    IF cardinality(seated) > 0 THEN
        INSERT INTO sharek._tally
        SELECT id, day, person_id, state = 'unserved', sharek._alone_cm(id, role, alone_cm, only_left => true)
        FROM sharek._shift WHERE id = ANY (seated) AND (arrive_by < sharek._now() OR sharek._has_set_off(id));
    END IF;
    DELETE FROM sharek._shift WHERE id = ANY (ids);
    RETURN seated;
END $$;

-- Measure some shifts on a new network. Returns those that do not fit it, which are kept.
CREATE OR REPLACE FUNCTION sharek._refit_shifts(ids text[]) RETURNS TABLE (id text, message text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    net     sharek.network := sharek._network();
    limit_m float8 := max_snap_m FROM sharek.settings;
    alike   text[];
    shift   sharek._shift;
BEGIN
    FOR alike IN SELECT array_agg(s.id) FROM sharek._shift AS s WHERE s.id = ANY (ids) GROUP BY home, work LOOP
        shift := (sharek._place_shift(s, net, limit_m)).shift FROM sharek._shift AS s WHERE s.id = alike[1];
        UPDATE sharek._shift AS s SET alone_cm = shift.alone_cm, problem = shift.problem WHERE s.id = ANY (alike);
        RETURN QUERY SELECT unnest(alike) COLLATE "default", shift.problem WHERE shift.problem IS NOT NULL;
    END LOOP;
END $$;
