# The database and the service, published on this machine alone. POSTGRES_PASSWORD comes from docker/.env.
name: sharek

x-sharek: &sharek
  build:
    context: ..
    dockerfile: docker/service.Dockerfile
  environment:
    SHAREK_DATABASE_URL: postgresql://postgres@database/sharek
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in docker/.env}

services:
  database:
    build:
      context: .
      dockerfile: database.Dockerfile
    command: ["postgres", "-c", "shared_buffers=1GB", "-c", "max_wal_size=4GB"]
    shm_size: 256mb
    environment:
      POSTGRES_DB: sharek
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in docker/.env}
    ports:
      - "127.0.0.1:${DATABASE_PORT:-54320}:5432"
    volumes:
      - data:/var/lib/postgresql/data

  init:
    <<: *sharek
    command: ["init"]
    depends_on:
      database:
        condition: service_healthy

  service:
    <<: *sharek
    ports:
      - "127.0.0.1:${SERVICE_PORT:-8000}:8000"
    stop_grace_period: 15s
    depends_on:
      init:
        condition: service_completed_successfully

volumes:
  data:
