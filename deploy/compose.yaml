# docs/operations.md says how to start this. No password has a default.
name: seatledger

x-seatledger: &seatledger
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    SEATLEDGER_LEDGER: postgresql://seatledger:${APP_PASSWORD:?set it in deploy/.env}@postgres/ledger
    SEATLEDGER_BROKER: redis://:${REDIS_PASSWORD:?set it in deploy/.env}@redis:6379/0
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
  depends_on:
    init: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  service:
    <<: *seatledger
    command: [serve, --host, 0.0.0.0, --port, "8000", --metrics-port, "9100"]
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["signing-key:/var/lib/seatledger"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 15s

  worker:
    <<: *seatledger
    command: [worker, --concurrency, "1", --host, 0.0.0.0, --metrics-port, "9100"]
    deploy: { replicas: 2 }

  # Makes the tables as their owner, so that the application's role can only append to them.
  init:
    <<: *seatledger
    restart: "no"
    command: [init, "postgresql://postgres@postgres/ledger", --append-only-for, seatledger]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_DB: ledger
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
      APP_PASSWORD: ${APP_PASSWORD:?set it in deploy/.env}
    volumes:
      - ledger:/var/lib/postgresql/data
      - ./role.sql:/docker-entrypoint-initdb.d/role.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, postgres]
      interval: 5s
      retries: 20

  # Nothing is saved, since the ledger can rebuild all that Redis holds.
  redis:
    image: redis:7.2
    restart: unless-stopped
    user: redis
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$REDISCLI_AUTH"']
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in deploy/.env}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "metrics:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  signing-key:
  ledger:
  metrics:
