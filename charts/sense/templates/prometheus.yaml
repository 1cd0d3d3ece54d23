{{- if .Values.prometheus.podMonitor }}
{{- include "sense.copy" (dict "root" . "glob" "files/podmonitor.yaml" "labels" .Values.prometheus.labels) }}
{{- end }}
{{- if .Values.prometheus.alerts }}
{{- include "sense.copy" (dict "root" . "glob" "files/rules.yaml" "labels" .Values.prometheus.labels) }}
{{- end }}
