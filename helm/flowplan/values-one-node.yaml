# For a cluster of one node with two cores, such as kind, minikube or Docker Desktop:
#
#   helm install demo helm/flowplan -f helm/flowplan/values-one-node.yaml
#
# It asks for 0.95 cores and 2.25 GiB in all, which leaves room for Kubernetes' own pods.
# A pod may still use a whole core, and memory up to the limits in values.yaml.
storage:
  accessMode: ReadWriteOnce  # pods on one node can share it
study:
  resources:
    requests: {cpu: 250m, memory: 1Gi}
scheduler:
  resources:
    requests: {cpu: 100m, memory: 256Mi}
worker:
  replicas: 2
  resources:
    requests: {cpu: 300m, memory: 512Mi}
