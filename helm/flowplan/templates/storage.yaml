{{- $storage := .Values.storage }}
{{- if and $storage.url $storage.existingClaim }}
{{- fail "Set storage.url or storage.existingClaim, not both." }}
{{- end }}
{{- if not (or $storage.url $storage.existingClaim) }}
{{- $name := include "flowplan.claim" . }}
{{- /* A claim outlasts its release, and Kubernetes would only say that its "spec is immutable". */}}
{{- with lookup "v1" "PersistentVolumeClaim" .Release.Namespace $name }}
{{- $mode := first .spec.accessModes }}{{ $class := .spec.storageClassName | default "" }}
{{- if or (ne $mode $storage.accessMode) (and $storage.storageClass $class (ne $class $storage.storageClass)) }}
{{- $delete := print "`kubectl -n " $.Release.Namespace " delete pvc " $name "`" }}
{{- $found := printf "The claim %s is %s, of the class %q, and Kubernetes cannot change that." $name $mode $class }}
{{- if .spec.volumeName }}
{{- fail (print $found " It may hold results. To keep it, set storage.existingClaim=" $name ". Or copy them, uninstall, run " $delete ", and install again.") }}
{{- end }}
{{- fail (print $found " It was never bound, so it holds nothing. Run " $delete ", and repeat this command.") }}
{{- end }}
{{- end }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ $name }}
  labels:
    {{- include "flowplan.labels" . | nindent 4 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [{{ $storage.accessMode }}]
  {{- with $storage.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote $storage.size }}
{{- end }}
