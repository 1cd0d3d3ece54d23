{{- /* Helm needs a release's namespace before it installs, so a chart cannot own that one. */}}
{{- if ne .Values.namespace .Release.Namespace }}
{{- $level := ternary "privileged" "restricted" (or .Values.agent.privileged .Values.agent.hostNetwork) }}
apiVersion: v1
kind: Namespace
metadata:
  name: {{ .Values.namespace | quote }}
  labels:
    app.kubernetes.io/name: sense
    pod-security.kubernetes.io/enforce: {{ $level }}
    pod-security.kubernetes.io/warn: {{ $level }}
{{- end }}
