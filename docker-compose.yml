x-locked-down: &locked-down
  read_only: true
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true
  restart: unless-stopped

services:
  throughzero:
    <<: *locked-down
    build: .
    tmpfs:
      - /tmp:size=64m
    environment:
      # Passed on from the shell, if they are set there.
      - THROUGHZERO_API_KEYS
      - THROUGHZERO_CORS_ORIGINS
    stop_grace_period: 45s
    deploy:
      replicas: 2
      resources:
        limits:
          memory: 3g

  nginx:
    <<: *locked-down
    image: nginx:1.28.0-alpine
    user: "101:101"
    entrypoint: ["nginx", "-p", "/tmp", "-e", "stderr", "-c", "/etc/throughzero/nginx.conf"]
    # Uploads wait here; when it is full, the next gets 503.
    tmpfs:
      - /tmp:size=1g
    # It stops first, and must outlast the requests in flight.
    stop_signal: SIGQUIT
    stop_grace_period: 50s
    volumes:
      - ./deploy/nginx:/etc/throughzero:ro
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      throughzero:
        condition: service_healthy
        restart: true
