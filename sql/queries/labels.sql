-- Reading the hub labels, for a worker that holds them.

-- name: label_source
-- The network's id, and a name for this database on this server. No row before the first import.
SELECT network.id, left(encode(sha256(textsend(%(server)s) || oidsend(pg_database.oid)), 'hex'), 16)
FROM sharek.network, pg_database
WHERE pg_database.datname = current_database();

-- name: label_shape
-- The number of kinds, and one more than the last edge that has a label.
SELECT (SELECT max(kind) FROM sharek._label), (SELECT max(edge_id) + 1 FROM sharek._label WHERE kind = 1);

-- name: label_block
-- An array comes in its binary form, less the 20 bytes of its header: two big-endian integers an item, of which
-- the second is the value.
SELECT edge_id, cardinality(hubs), length_cm, coalesce(source_side, %(closed)s), coalesce(target_side, %(closed)s),
       substr(array_send(hubs), 21), substr(array_send(near), 21), substr(array_send(skew), 21)
FROM unnest(%(edges)s::integer[]) AS id
CROSS JOIN LATERAL (SELECT * FROM sharek._label WHERE kind = %(kind)s AND edge_id = id
                    OFFSET 0) AS label  -- so that each is looked up, and no block scans the table
ORDER BY id;
