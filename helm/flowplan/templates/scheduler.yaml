apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "flowplan.name" . }}-scheduler
  labels:
    {{- include "flowplan.labels" . | nindent 4 }}
spec:
  replicas: 1
  {{- /* Two schedulers behind one Service would split the workers between them. */}}
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "flowplan.selector" . | nindent 6 }}
      app.kubernetes.io/component: scheduler
  template:
    metadata:
      {{- include "flowplan.podMetadata" (list . "scheduler") | nindent 6 }}
    spec:
      {{- include "flowplan.pod" (list . "scheduler") | nindent 6 }}
      containers:
        - name: scheduler
          {{- /* Every address, since `kubectl port-forward` arrives on the pod's loopback. */}}
          command:
            - dask
            - scheduler
            - --protocol={{ include "flowplan.protocol" . }}
            - --host=0.0.0.0
            - --port=8786
            - --dashboard-address=0.0.0.0:8787
          ports:
            - {name: dask, containerPort: 8786}
            - {name: http, containerPort: 8787}
          {{- include "flowplan.probes" . | nindent 10 }}
          {{- include "flowplan.container" (list . "scheduler") | nindent 10 }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "flowplan.name" . }}-scheduler
  labels:
    {{- include "flowplan.labels" . | nindent 4 }}
spec:
  type: ClusterIP
  selector:
    {{- include "flowplan.selector" . | nindent 4 }}
    app.kubernetes.io/component: scheduler
    {{- /* During an upgrade, a new study would refuse the old image's scheduler, and not retry. */}}
    {{- include "flowplan.imageLabel" . | nindent 4 }}
  ports:
    - {name: dask, port: 8786, targetPort: dask}
    - {name: http, port: 8787, targetPort: http}
