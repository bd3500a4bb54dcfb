# BUFFERPLAN_TOKEN=... POSTGRES_PASSWORD=... docker compose -f deploy/compose.yaml up --build
name: bufferplan

x-service: &service
  image: bufferplan
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s

services:
  evaluator:
    <<: *service
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [serve, evaluator, "--listen=0.0.0.0:50051", "--metrics-listen=0.0.0.0:9051"]
    environment:
      BUFFERPLAN_TOKEN: ${BUFFERPLAN_TOKEN:?set it to a long random text}

  optimizer:
    <<: *service
    pull_policy: never
    command:
      - serve
      - optimizer
      - --listen=0.0.0.0:50052
      - --http-listen=0.0.0.0:8080
      - --metrics-listen=0.0.0.0:9052
      - --evaluator=dns:///evaluator:50051
    environment:
      BUFFERPLAN_TOKEN: ${BUFFERPLAN_TOKEN:?}
      BUFFERPLAN_DATABASE: postgresql://bufferplan@postgres/bufferplan
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a long random text}
    ports: ["127.0.0.1:50052:50052", "127.0.0.1:8080:8080"]
    depends_on: [evaluator, postgres]

  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: bufferplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["sessions:/var/lib/postgresql/data"]

  prometheus:
    image: prom/prometheus:v2.55.1
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

volumes:
  sessions:
