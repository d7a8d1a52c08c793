# A cluster on one machine. See docs/kubernetes.md.
name: flowplan

x-container: &container
  image: flowplan:0.3.0
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes: ["data:/data"]

services:
  scheduler:
    <<: *container
    build:
      context: ..
      dockerfile: cluster/Dockerfile
    command: [dask, scheduler, --host=0.0.0.0, --port=8786, "--dashboard-address=0.0.0.0:8787"]
    # Port 8786 runs any code that it is sent, and has no TLS here, so it is not published.
    ports: ["127.0.0.1:8787:8787"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8787/health")
      interval: 5s
      timeout: 10s
      retries: 12
    restart: unless-stopped

  worker:
    <<: *container
    command:
      - dask
      - worker
      - tcp://scheduler:8786
      - --nthreads=1
      - --memory-limit=${WORKER_GIB:-2}GiB
      - --no-nanny
      - --no-dashboard
      - --preload=flowplan.costing.preload
    mem_limit: ${WORKER_GIB:-2}g
    deploy:
      replicas: 2
    depends_on:
      scheduler: {condition: service_healthy}
    restart: unless-stopped

  study:
    <<: *container
    profiles: [study]
    entrypoint: [flowplan, run, "--scheduler=tcp://scheduler:8786"]
    command: [--example=transatlantic, --out=/data/example]
    depends_on:
      scheduler: {condition: service_healthy}
      worker: {condition: service_started}
    # Time to write the best plan so far.
    stop_grace_period: 2m

volumes:
  data:
