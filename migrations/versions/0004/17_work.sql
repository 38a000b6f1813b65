COMMENT ON COLUMN sharek.match_log.phase_1_kept IS
    'The most runs that passed the spatial index and the price bound of its scan at once, '
    'or phase_2_kept if that is more.';
