-- The dates in `skip` that were cancelled, and so outlast a replacement. Of the stored ones, any may have been.

ALTER TABLE sharek._trip ADD cancelled date[] NOT NULL DEFAULT '{}';
ALTER TABLE sharek._standing ADD cancelled date[] NOT NULL DEFAULT '{}';
UPDATE sharek._trip SET cancelled = skip WHERE skip <> '{}';
UPDATE sharek._standing SET cancelled = skip WHERE skip <> '{}';
