# These defaults ask for 3.5 cores, 9 GiB and a ReadWriteMany storage class.
# On a cluster of one node, add `-f values-one-node.yaml`.

# Built from cluster/Dockerfile. All pods share it, since they must run the same flowplan.
image:
  repository: flowplan
  tag: ""  # the chart's appVersion, if empty
  pullPolicy: IfNotPresent
  pullSecrets: []  # names of Secrets

study:
  enabled: true  # false leaves a cluster for drivers of your own
  command: run  # or sweep
  # The built-in example, if empty. Here and in the options, a file of any kind is a URL, a name in
  # the ConfigMap below, or a path under /data.
  flights: ""
  configMap: ""
  # The model, rules, input and solving options of `flowplan run --help`, such as `max-shift: 30`.
  options: {}
  # Options of `flowplan simulate`, such as `delays: typical`, to run it after the plan.
  simulate: {}
  # The folder for the store and the results. If empty, it is named after `command`, `flights`,
  # `configMap` and `options`, so that another study gets another folder.
  name: ""
  retries: 6  # pre-emption uses up none
  resources:
    requests: {cpu: 1, memory: 4Gi}
    limits: {memory: 4Gi}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  podAnnotations:
    cluster-autoscaler.kubernetes.io/safe-to-evict: "false"

scheduler:
  resources:
    requests: {cpu: 500m, memory: 1Gi}
    limits: {memory: 2Gi}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  podAnnotations:
    cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
    prometheus.io/scrape: "true"
    prometheus.io/port: "8787"

# Each is one process with one thread, so add replicas rather than cores.
worker:
  replicas: 2
  resources:
    requests: {cpu: 1, memory: 2Gi}
    limits: {memory: 2Gi}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  podAnnotations:
    cluster-autoscaler.kubernetes.io/safe-to-evict: "true"

storage:
  # Such as s3://bucket/studies. If empty, studies go to a volume that all pods mount at /data.
  url: ""
  existingClaim: ""
  # Without either, the chart makes this claim, and keeps it when it is uninstalled.
  storageClass: ""
  size: 10Gi
  accessMode: ReadWriteMany  # ReadWriteOnce serves a cluster of one node

s3:
  existingSecret: ""  # with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY
  endpoint: ""
  region: ""

# For an image built with Gurobi. The study and the workers get the licence.
gurobi:
  existingSecret: ""
  key: gurobi.lic

# The scheduler and the workers run any code that they are sent, so they ask for a certificate.
tls:
  enabled: true
  existingSecret: ""  # with ca.crt, tls.crt and tls.key. The chart makes one, if empty.

# Only the release's own pods may connect, and the NetworkPolicy peers listed here.
networkPolicy:
  enabled: true
  clientsFrom: []  # to the scheduler's port
  monitoringFrom: []  # to the dashboard and /metrics, which ask for no password

serviceAccountName: ""  # for a cloud's workload identity
extraEnv: []  # for every container, such as Dask's settings

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch  # a store has many small files
  seccompProfile: {type: RuntimeDefault}
