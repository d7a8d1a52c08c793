{{/*
The stem of every name. It starts with a letter and has no dot, as a Service's must, and leaves
room for the Job's suffix within 63 characters. A digest keeps altered names apart.
*/}}
{{- define "flowplan.name" -}}
{{- $name := .Release.Name -}}
{{- if not (hasPrefix "flowplan" $name) -}}
{{- $name = print "flowplan-" $name -}}
{{- end -}}
{{- if or (gt (len $name) 48) (contains "." $name) -}}
{{- $name = print ($name | replace "." "-" | trunc 41 | trimAll "-") "-" (sha256sum $name | trunc 6) -}}
{{- end -}}
{{- $name -}}
{{- end }}

{{- define "flowplan.selector" -}}
app.kubernetes.io/name: flowplan
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "flowplan.labels" -}}
{{ include "flowplan.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* A value that may have been read as a number. Printed as it is, 20261225 would get an exponent. */}}
{{- define "flowplan.text" -}}
{{ toJson . | trimAll "\"" }}
{{- end }}

{{- define "flowplan.image" -}}
{{ .Values.image.repository }}:{{ include "flowplan.text" .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "flowplan.imageLabel" -}}
flowplan/image: {{ include "flowplan.image" . | sha256sum | trunc 12 | quote }}
{{- end }}

{{- define "flowplan.protocol" -}}
{{ ternary "tls" "tcp" .Values.tls.enabled }}
{{- end }}

{{- define "flowplan.address" -}}
{{ include "flowplan.protocol" . }}://{{ include "flowplan.name" . }}-scheduler:8786
{{- end }}

{{- define "flowplan.tlsSecret" -}}
{{ .Values.tls.existingSecret | default (print (include "flowplan.name" .) "-tls") }}
{{- end }}

{{- define "flowplan.claim" -}}
{{ .Values.storage.existingClaim | default (print (include "flowplan.name" .) "-data") }}
{{- end }}

{{/* A store refuses another study, but lets the same one go on with another time limit. */}}
{{- define "flowplan.folder" -}}
{{- $study := .Values.study -}}
{{- $options := include "flowplan.numbers" $study.options | fromJson -}}
{{- $identity := list $study.command $study.flights $study.configMap (omit $options "time-limit") -}}
{{- $name := include "flowplan.text" $study.name | default (print .Release.Name "-" (toJson $identity | sha256sum | trunc 8)) -}}
{{ .Values.storage.url | default "/data" | trimSuffix "/" }}/{{ $name }}
{{- end }}

{{/* A Job cannot be changed, so one that differs gets a new name and Helm deletes the old one. */}}
{{- define "flowplan.jobName" -}}
{{- $content := print (include "flowplan.jobSpec" .) (include "flowplan.studyFiles" .) -}}
{{ include "flowplan.name" . }}-study-{{ sha256sum $content | trunc 8 }}
{{- end }}
