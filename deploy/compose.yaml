# Three replicas behind Envoy, on this machine's loopback:
#
#   docker compose -f deploy/compose.yaml up --build
services:
  lacunad:
    build: ..
    image: lacuna
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    deploy:
      replicas: 3
      resources:
        limits: {cpus: "2", memory: 4G}

  envoy:
    image: envoyproxy/envoy:v1.36-latest
    volumes: ["./envoy.yaml:/etc/envoy/envoy.yaml:ro"]
    ports: ["127.0.0.1:50051:50051"]
    restart: unless-stopped
    depends_on:
      lacunad: {condition: service_healthy}
