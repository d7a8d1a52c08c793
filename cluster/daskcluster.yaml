# A cluster for the Dask operator, and a study on it. It needs the Secret flowplan-tls, with
# ca.crt, tls.crt and tls.key. See docs/kubernetes.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: flowplan-environment
data:
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /etc/flowplan/tls/ca.crt
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /etc/flowplan/tls/tls.crt
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /etc/flowplan/tls/tls.key
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /etc/flowplan/tls/tls.crt
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /etc/flowplan/tls/tls.key
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /etc/flowplan/tls/tls.crt
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /etc/flowplan/tls/tls.key
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: flowplan-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: flowplan
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: flowplan}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: flowplan}
    # The operator calls the scheduler before it removes workers.
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
      ports: [{port: 8786}, {port: 8787}]
---
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: flowplan
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: &pod-security
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scheduler
          image: flowplan:0.3.0
          command:
            - dask
            - scheduler
            - --protocol=tls
            - --host=0.0.0.0
            - --port=8786
            - --dashboard-address=0.0.0.0:8787
          envFrom: &environment
            - configMapRef: {name: flowplan-environment}
          # The operator looks these ports up by name.
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {path: /health, port: http-dashboard}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext: &container-security
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: &mounts
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /etc/flowplan/tls, readOnly: true}
            - {name: data, mountPath: /data}
      volumes: &volumes
        - {name: tmp, emptyDir: {}}
        - {name: tls, secret: {secretName: flowplan-tls}}
        - {name: data, persistentVolumeClaim: {claimName: flowplan-data}}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: flowplan
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 2
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: *pod-security
      containers:
        - name: worker
          image: flowplan:0.3.0
          command:
            - dask
            - worker
            # The address that the operator supplies is tcp://.
            - tls://flowplan-scheduler:8786
            - --name=$(DASK_WORKER_NAME)
            - --host=$(POD_IP)
            - --nthreads=1
            # Dask's own guess divides the container's limit by the node's cores.
            - --memory-limit=$(MEMORY_BYTES)
            - --no-nanny
            - --no-dashboard
            - --preload=flowplan.costing.preload
          envFrom: *environment
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: MEMORY_BYTES
              valueFrom:
                resourceFieldRef: {resource: limits.memory}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: *container-security
          volumeMounts: *mounts
      volumes: *volumes
---
apiVersion: batch/v1
kind: Job
metadata:
  name: flowplan-study
spec:
  podFailurePolicy:
    rules:
      # Pre-emption uses up no retry, and bad input gets none.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    metadata:
      labels: {dask.org/cluster-name: flowplan}
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: study
          image: flowplan:0.3.0
          command:
            - flowplan
            - run
            - --scheduler=tls://flowplan-scheduler:8786
            - --example=transatlantic
            - --out=/data/example
          envFrom:
            - configMapRef: {name: flowplan-environment}
          env:
            # The operator may start the scheduler well after this Job.
            - {name: DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT, value: 600s}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /etc/flowplan/tls, readOnly: true}
            - {name: data, mountPath: /data}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: tls, secret: {secretName: flowplan-tls}}
        - {name: data, persistentVolumeClaim: {claimName: flowplan-data}}
