# docs/deployment.md says how to use this. The secrets come from a file named .env.
name: ratecouncil

x-application: &application
  build: .
  restart: unless-stopped
  environment:
    SECRET_KEY: ${SECRET_KEY:?Set SECRET_KEY in .env}
    DATABASE_URL: postgres://ratecouncil:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/ratecouncil
    REDIS_URL: redis://redis:6379/0
    RATECOUNCIL_HTTPS: ${RATECOUNCIL_HTTPS:-true}
    TIME_ZONE: ${TIME_ZONE:-UTC}
    WEB_CONCURRENCY: ${WEB_CONCURRENCY:-2}
    ALLOWED_HOSTS: ${ALLOWED_HOSTS:-}
    SITE_URL: ${SITE_URL:-}
    EMAIL_URL: ${EMAIL_URL:-}
    EMAIL_FROM: ${EMAIL_FROM:-}
    OIDC_ISSUER: ${OIDC_ISSUER:-}
    OIDC_CLIENT_ID: ${OIDC_CLIENT_ID:-}
    OIDC_CLIENT_SECRET: ${OIDC_CLIENT_SECRET:-}
    OIDC_NAME: ${OIDC_NAME:-}
    OIDC_TRUST_EMAIL: ${OIDC_TRUST_EMAIL:-}
    RATECOUNCIL_ACCESS_LOG: ${RATECOUNCIL_ACCESS_LOG:-}
    RATECOUNCIL_DEBUG: ${RATECOUNCIL_DEBUG:-}
    RATECOUNCIL_HOME: ${RATECOUNCIL_HOME:-}
    RATECOUNCIL_IDLE_MINUTES: ${RATECOUNCIL_IDLE_MINUTES:-}
    RATECOUNCIL_JOB_MINUTES: ${RATECOUNCIL_JOB_MINUTES:-}
    RATECOUNCIL_JOB_PATIENCE: ${RATECOUNCIL_JOB_PATIENCE:-}
    RATECOUNCIL_METRICS_TOKEN: ${RATECOUNCIL_METRICS_TOKEN:-}
    RATECOUNCIL_TRAIL_DAYS: ${RATECOUNCIL_TRAIL_DAYS:-}
    RATECOUNCIL_TRUSTED_PROXIES: ${RATECOUNCIL_TRUSTED_PROXIES:-}
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  migrate:
    <<: *application
    command: [ratecouncil, migrate]
    restart: "no"
    mem_limit: ${WEB_MEMORY:-4g}
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *application
    command: [gunicorn, -c, "python:ratecouncil.gunicorn"]
    # The image sets where it listens within the container.
    ports: ["${RATECOUNCIL_BIND:-127.0.0.1:8000}:8000"]
    mem_limit: ${WEB_MEMORY:-4g}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 30s
      start_period: 30s

  worker:
    <<: *application
    command: [celery, -A, ratecouncil, worker, --concurrency, "2"]
    mem_limit: ${WORKER_MEMORY:-6g}
    stop_grace_period: 2m
    healthcheck:
      test: [CMD-SHELL, "celery -A ratecouncil inspect ping --timeout 10 -d celery@$$(hostname)"]
      interval: 60s
      timeout: 30s
      start_period: 30s

  postgres:
    image: postgres:15
    mem_limit: ${POSTGRES_MEMORY:-2g}
    # Docker's own 64 MB is too little for a parallel query or a vacuum.
    shm_size: 512m
    restart: unless-stopped
    environment:
      # The image's default, named so that .ci/run can be held to the same.
      POSTGRES_INITDB_ARGS: --locale=en_US.utf8
      POSTGRES_USER: ratecouncil
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, ratecouncil]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    mem_limit: 256m
    restart: unless-stopped
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
