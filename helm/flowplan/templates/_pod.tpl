{{/* What the pods share. Each of these takes a list: the root context, and the pod's role. */}}

{{- define "flowplan.podMetadata" -}}
{{- $root := first . }}{{ $role := last . -}}
labels:
  {{- include "flowplan.selector" $root | nindent 2 }}
  app.kubernetes.io/component: {{ $role }}
  {{- include "flowplan.imageLabel" $root | nindent 2 }}
{{- with (get $root.Values $role).podAnnotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "flowplan.pod" -}}
{{- $root := first . }}{{ $role := last . }}{{ $values := $root.Values -}}
automountServiceAccountToken: false
{{- /* Dask would read the variables of a Service named dask-… as its settings. */}}
enableServiceLinks: false
{{- with $values.serviceAccountName }}
serviceAccountName: {{ quote . }}
{{- end }}
{{- with $values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
securityContext:
  {{- toYaml $values.podSecurityContext | nindent 2 }}
{{- range $key, $value := pick (get $values $role) "nodeSelector" "tolerations" "affinity" }}
{{- if $value }}
{{ $key }}:
  {{- toYaml $value | nindent 2 }}
{{- end }}
{{- end }}
volumes:
  - name: tmp
    emptyDir: {}
  {{- if $values.tls.enabled }}
  - name: tls
    secret:
      secretName: {{ include "flowplan.tlsSecret" $root | quote }}
  {{- end }}
  {{- if not $values.storage.url }}
  - name: data
    persistentVolumeClaim:
      claimName: {{ include "flowplan.claim" $root | quote }}
  {{- end }}
  {{- if and $values.gurobi.existingSecret (ne $role "scheduler") }}
  - name: gurobi
    secret:
      secretName: {{ quote $values.gurobi.existingSecret }}
      items:
        - key: {{ quote $values.gurobi.key }}
          path: gurobi.lic
  {{- end }}
  {{- if eq $role "study" }}
  {{- /* One folder, because study.toml names its files relative to itself. */}}
  - name: study
    projected:
      sources:
        - configMap:
            name: {{ include "flowplan.name" $root }}-study
        {{- with $values.study.configMap }}
        - configMap:
            name: {{ quote . }}
            {{- /* Or the pod would wait for it in silence. job.py says if it is missing. */}}
            optional: true
        {{- end }}
  {{- end }}
{{- end }}

{{- define "flowplan.container" -}}
{{- $root := first . }}{{ $role := last . }}{{ $values := $root.Values -}}
{{- $works := ne $role "scheduler" -}}
image: {{ include "flowplan.image" $root | quote }}
imagePullPolicy: {{ $values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
resources:
  {{- toYaml (get $values $role).resources | nindent 2 }}
{{- if and $works $values.s3.existingSecret }}
envFrom:
  - secretRef:
      name: {{ quote $values.s3.existingSecret }}
{{- end }}
env:
  - name: NUMBA_CACHE_DIR
    value: /tmp/numba
  {{- if eq $role "worker" }}
  - name: POD_IP
    valueFrom:
      fieldRef:
        fieldPath: status.podIP
  - name: MEMORY_BYTES
    valueFrom:
      resourceFieldRef:
        resource: limits.memory
  {{- end }}
  {{- if $values.tls.enabled }}
  {{- /* As Dask's settings, these also serve whatever `kubectl exec` starts. */}}
  - name: DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION
    value: "True"
  - name: DASK_DISTRIBUTED__COMM__TLS__CA_FILE
    value: /etc/flowplan/tls/ca.crt
  {{- range list "SCHEDULER" "WORKER" "CLIENT" }}
  - name: DASK_DISTRIBUTED__COMM__TLS__{{ . }}__CERT
    value: /etc/flowplan/tls/tls.crt
  - name: DASK_DISTRIBUTED__COMM__TLS__{{ . }}__KEY
    value: /etc/flowplan/tls/tls.key
  {{- end }}
  {{- end }}
  {{- if $works }}
  {{- with $values.s3.endpoint }}
  - name: AWS_ENDPOINT_URL
    value: {{ quote . }}
  {{- end }}
  {{- with $values.s3.region }}
  - name: AWS_DEFAULT_REGION
    value: {{ quote . }}
  {{- end }}
  {{- if $values.gurobi.existingSecret }}
  - name: GRB_LICENSE_FILE
    value: /etc/flowplan/gurobi/gurobi.lic
  {{- end }}
  {{- end }}
  {{- with $values.extraEnv }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
volumeMounts:
  - name: tmp
    mountPath: /tmp
  {{- if $values.tls.enabled }}
  - name: tls
    mountPath: /etc/flowplan/tls
    readOnly: true
  {{- end }}
  {{- if not $values.storage.url }}
  {{- /* The scheduler outlasts the Job and the workers, so results are copied through it. */}}
  - name: data
    mountPath: /data
    readOnly: {{ not $works }}
  {{- end }}
  {{- if and $works $values.gurobi.existingSecret }}
  - name: gurobi
    mountPath: /etc/flowplan/gurobi
    readOnly: true
  {{- end }}
  {{- if eq $role "study" }}
  - name: study
    mountPath: /etc/flowplan/study
    readOnly: true
  {{- end }}
{{- end }}

{{/* Dask's HTTP port stays plain under TLS. A busy process answers late, so liveness is patient. */}}
{{- define "flowplan.probes" -}}
readinessProbe:
  httpGet: {path: /health, port: http}
  periodSeconds: 5
  timeoutSeconds: 10
  failureThreshold: 12
livenessProbe:
  httpGet: {path: /health, port: http}
  periodSeconds: 30
  timeoutSeconds: 20
  failureThreshold: 10
{{- end }}
