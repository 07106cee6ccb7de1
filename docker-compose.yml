# docs/deployment.md says how to use this. The secrets come from a file named .env.
name: ratecouncil

x-application: &application
  build: .
  restart: unless-stopped
  environment:
    SECRET_KEY: ${SECRET_KEY:?Set SECRET_KEY in .env}
    DATABASE_URL: postgres://ratecouncil:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/ratecouncil
    REDIS_URL: redis://redis:6379/0
    ALLOWED_HOSTS: ${ALLOWED_HOSTS:-}
    RATECOUNCIL_HTTPS: ${RATECOUNCIL_HTTPS:-true}
    SITE_URL: ${SITE_URL:-}
    EMAIL_URL: ${EMAIL_URL:-}
    EMAIL_FROM: ${EMAIL_FROM:-}
    TIME_ZONE: ${TIME_ZONE:-UTC}
    WEB_CONCURRENCY: ${WEB_CONCURRENCY:-2}
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  migrate:
    <<: *application
    command: [ratecouncil, migrate]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *application
    command: [gunicorn, -c, "python:ratecouncil.gunicorn"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 30s
      start_period: 30s

  worker:
    <<: *application
    command: [celery, -A, ratecouncil, worker, --concurrency, "2"]
    stop_grace_period: 2m
    healthcheck:
      test: [CMD-SHELL, "celery -A ratecouncil inspect ping --timeout 10 -d celery@$$(hostname)"]
      interval: 60s
      timeout: 30s
      start_period: 30s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: ratecouncil
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, ratecouncil]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
