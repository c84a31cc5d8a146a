# Two servers behind a TLS proxy, with PostgreSQL, Redis and a Dask cluster: docs/running/deployment.md.
# It needs Docker Compose 2.23.1 or newer, and an .env file made from .env.example.
name: faintline

x-faintline: &faintline
  build: .
  init: true
  restart: unless-stopped
  volumes: [data:/data]

services:
  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    volumes: [certificates:/data]
    configs: [{ source: proxy, target: /etc/caddy/Caddyfile }]
    depends_on: [server]

  server:
    <<: *faintline
    deploy: { replicas: 2 }
    networks: [default, inner]
    environment:
      FAINTLINE_URL: https://${DOMAIN:?Copy .env.example to .env and fill it in}
      FAINTLINE_PROXIES: "1"
      FAINTLINE_DATABASE: postgresql://faintline:${DATABASE_PASSWORD:?Set it in .env}@database/faintline
      FAINTLINE_REDIS: redis://redis
      FAINTLINE_DASK: tcp://scheduler:8786
    depends_on:
      database: { condition: service_healthy }
      redis: { condition: service_healthy }
      scheduler: { condition: service_healthy }

  database:
    image: postgres:15
    restart: unless-stopped
    networks: [inner]
    environment:
      POSTGRES_USER: faintline
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, faintline]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    networks: [inner]
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  scheduler:
    <<: *faintline
    networks: [inner]
    command: [dask, scheduler, --no-dashboard]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8787))"]
      interval: 5s
      start_period: 30s

  worker:
    <<: *faintline
    deploy: { replicas: 2 }
    networks: [inner]
    # By default a worker gets one core's share of the memory, which is too little on many cores.
    command:
      [nice, dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GiB, --no-dashboard]
    healthcheck: { disable: true }
    depends_on: [scheduler]

configs:
  proxy:
    content: |
      ${DOMAIN} {
        reverse_proxy {
          dynamic a server 8642 {
            refresh 5s
          }
          transport http {
            keepalive 60s
          }
          lb_try_duration 5s
          fail_duration 10s
        }
      }

networks:
  # Redis and Dask ask for no password, so nothing outside may reach them.
  inner: { internal: true }

volumes:
  data:
  database:
  certificates:
