# Copy revma.env.example to revma.env and fill it in, then:
#   POSTGRES_PASSWORD=… docker compose up --build
# Put a TLS proxy in front of port 8000.
x-revma: &revma
  build: { context: .., dockerfile: deploy/Dockerfile }
  env_file: revma.env
  environment:
    DATABASE_URL: postgresql://revma:${POSTGRES_PASSWORD:?}@postgres/revma
    REDIS_URL: redis://redis:6379/0
  volumes: [data:/var/lib/revma]
  restart: unless-stopped
  stop_grace_period: 2m
  depends_on:
    setup: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  setup:
    <<: *revma
    command: setup
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
  web:
    <<: *revma
    command: serve --only web
    ports: ["127.0.0.1:8000:8000"]
  billing: { <<: *revma, command: serve --only billing }
  pdf: { <<: *revma, command: serve --only pdf }
  mail: { <<: *revma, command: serve --only mail }
  tax: { <<: *revma, command: serve --only tax }
  beat: { <<: *revma, command: serve --only beat }
  postgres:
    image: postgres:15
    command: -c shared_buffers=1GB -c max_wal_size=4GB
    environment:
      POSTGRES_USER: revma
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    restart: unless-stopped
    healthcheck: { test: pg_isready -h 127.0.0.1 -U revma, interval: 5s, retries: 20 }
  redis:
    image: redis:7
    restart: unless-stopped

volumes:
  data:
  postgres:
