apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "flowplan.name" . }}-worker
  labels:
    {{- include "flowplan.labels" . | nindent 4 }}
spec:
  replicas: {{ int .Values.worker.replicas }}
  {{- /* A study refuses a cluster that mixes two versions of flowplan. */}}
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "flowplan.selector" . | nindent 6 }}
      app.kubernetes.io/component: worker
  template:
    metadata:
      {{- include "flowplan.podMetadata" (list . "worker") | nindent 6 }}
    spec:
      {{- include "flowplan.pod" (list . "worker") | nindent 6 }}
      containers:
        - name: worker
          {{- /* No nanny: Kubernetes restarts a worker that dies. */}}
          command:
            - dask
            - worker
            - {{ include "flowplan.address" . }}
            - --host=$(POD_IP)
            - --nthreads=1
            {{- /* Dask's own guess divides the container's limit by the node's cores. */}}
            - --memory-limit=$(MEMORY_BYTES)
            - --no-nanny
            - --no-dashboard
            - --dashboard-address=0.0.0.0:8788
            - --preload=flowplan.costing.preload
          ports:
            - {name: http, containerPort: 8788}
          {{- include "flowplan.probes" . | nindent 10 }}
          {{- include "flowplan.container" (list . "worker") | nindent 10 }}
