# PostgreSQL with PostGIS and pgRouting from the packages of apt.postgresql.org, which the base image has set up.
# Unlike pgrouting/pgrouting, this builds for arm64 too. `sharek init` creates the extensions.
FROM postgres:17-bookworm
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-17-postgis-3 postgresql-17-pgrouting \
    && rm -rf /var/lib/apt/lists/*
# Over TCP, because the image's first, temporary server listens on its socket alone.
HEALTHCHECK --interval=2s --retries=30 CMD ["pg_isready", "--host", "127.0.0.1", "--username", "postgres"]
