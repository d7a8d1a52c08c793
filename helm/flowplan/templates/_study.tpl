{{/* A map as JSON. `--set` takes 0.5 for text, and here it becomes the number that a file gives. */}}
{{- define "flowplan.numbers" -}}
{{ regexReplaceAll `([:,\[])"((?:0|[1-9]\d*)\.\d+)"` (toJson .) "${1}${2}" }}
{{- end }}

{{/* Helm reads every number as a float. As JSON, which TOML accepts here, whole ones stay whole. */}}
{{- define "flowplan.toml" -}}
{{- range $name, $value := include "flowplan.numbers" . | fromJson }}
{{- if kindIs "map" $value }}
{{- range $field, $header := $value }}
{{ $name }}.{{ toJson $field }} = {{ toJson $header }}
{{- end }}
{{- else }}
{{ $name }} = {{ toJson $value }}
{{- end }}
{{- end }}
{{- end }}

{{/* A sweep simulates each plan itself. After a run, that is a second command. */}}
{{- define "flowplan.studyFiles" -}}
{{- $study := .Values.study -}}
{{- $flights := ternary (dict "example" "transatlantic") (pick $study "flights") (empty $study.flights) -}}
{{- $delay := pick $study.options "delays" "max-hold" "days" "seed" -}}
{{- $options := mergeOverwrite $flights (omit $study.options "delays" "max-hold" "days" "seed") -}}
{{- $simulate := mergeOverwrite $delay ($study.simulate | default dict) -}}
{{- if and $simulate (not $simulate.delays) -}}
{{- fail "To simulate, set study.simulate.delays to `typical` or to a file of delays." -}}
{{- end -}}
{{- if eq $study.command "sweep" -}}
{{- range $name, $_ := omit $simulate "delays" "max-hold" "days" "seed" -}}
{{- fail (print "A sweep reads all its files alike, so move study.simulate." $name " to study.options.") -}}
{{- end -}}
{{- $options = mergeOverwrite $options $simulate }}{{ $simulate = dict -}}
{{- else if $options.ladder -}}
{{- fail "study.options.ladder compares plans, so set study.command to sweep." -}}
{{- end -}}
study.toml: |
  {{- include "flowplan.toml" $options | trim | nindent 2 }}
{{- with $simulate }}
simulate.toml: |
  {{- include "flowplan.toml" . | trim | nindent 2 }}
{{- end }}
job.py: |
  {{- .Files.Get "files/job.py" | trim | nindent 2 }}
{{- end }}

{{- define "flowplan.jobSpec" -}}
backoffLimit: {{ int .Values.study.retries }}
podFailurePolicy:
  rules:
    {{- /* Pre-emption uses up no retry, and bad input gets none. */}}
    - action: Ignore
      onPodConditions:
        - type: DisruptionTarget
          status: "True"
    - action: FailJob
      onExitCodes:
        containerName: study
        operator: In
        values: [2]
template:
  metadata:
    {{- include "flowplan.podMetadata" (list . "study") | nindent 4 }}
  spec:
    restartPolicy: Never
    {{- /* Time to write the best plan so far. */}}
    terminationGracePeriodSeconds: 120
    {{- include "flowplan.pod" (list . "study") | nindent 4 }}
    containers:
      - name: study
        command:
          - python
          - /etc/flowplan/study/job.py
          - {{ .Values.study.command }}
          - {{ print "--out=" (include "flowplan.folder" .) | quote }}
          - --scheduler={{ include "flowplan.address" . }}
          - --dashboard={{ include "flowplan.name" . }}-scheduler:8787
          {{- with .Values.study.configMap }}
          - --config-map={{ . }}
          {{- end }}
        {{- include "flowplan.container" (list . "study") | nindent 8 }}
{{- end }}
