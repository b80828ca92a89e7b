services:
  akshi:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["127.0.0.1:3210:3210"]
    environment:
      AKSHI_DASHBOARD_TOKEN: ${AKSHI_DASHBOARD_TOKEN:?set it to a long random text}
    volumes:
      - ./runtime.toml:/opt/akshi/runtime.toml:ro
      - ./logs:/opt/akshi/logs:ro
      - state:/opt/akshi/state
    depends_on: [ollama]

  # It has no authentication, so its port is not published.
  ollama:
    image: ollama/ollama
    restart: unless-stopped
    volumes: ["models:/root/.ollama"]

volumes:
  state:
  models:
