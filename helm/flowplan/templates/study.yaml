{{- if .Values.study.enabled }}
{{- $study := .Values.study }}
{{- $files := pick $study.options "wind" "wake" "avoid" "zone" "aircraft" "airports" "alliances" "delays" }}
{{- if and $study.configMap (not (or $study.flights $files $study.simulate)) }}
{{- fail "study.configMap is set, so set study.flights to the flight list's name in it, or to a URL." }}
{{- end }}
{{- if and $study.flights (not $study.configMap) (not (regexMatch "^/|://" $study.flights)) }}
{{- fail "study.flights names a file, so set study.configMap to the ConfigMap that holds it." }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "flowplan.name" . }}-study
  labels:
    {{- include "flowplan.labels" . | nindent 4 }}
data:
  {{- include "flowplan.studyFiles" . | nindent 2 }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "flowplan.jobName" . }}
  labels:
    {{- include "flowplan.labels" . | nindent 4 }}
spec:
  {{- include "flowplan.jobSpec" . | nindent 2 }}
{{- end }}
