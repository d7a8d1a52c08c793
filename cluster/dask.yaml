# Dask's settings for flowplan. The image has them; elsewhere, point DASK_CONFIG at this file.
distributed:
  admin:
    # Each process watches itself less often, which leaves its core to the tasks.
    tick:
      interval: 500ms
    system-monitor:
      interval: 2s
      disk: false
  nanny:
    pre-spawn-environ:
      # Handing each freed array back to the system costs a scan a third of its time in page faults.
      MALLOC_TRIM_THRESHOLD_: null
  scheduler:
    # A task is blamed for each worker that is lost under it, and pre-emption is not its fault.
    allowed-failures: 10
    # A round can be over in a second, and lasts as long as its busiest worker.
    work-stealing-interval: 100ms
    active-memory-manager:
      # Every worker needs the shared tables, so a dropped copy would only be fetched again.
      start: false
  worker:
    profile:
      # Tasks are few and long, and a sample of a compiled kernel's stack shows nothing.
      enabled: false
    memory:
      # Results go to the store, so memory is held by running tasks. Spilling would free little,
      # and a worker that paused might never go on.
      target: false
      spill: false
      pause: false
