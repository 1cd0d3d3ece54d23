{{/* The manager finds agents by these labels, so they do not vary with the release. */}}
{{- define "sense.labels" -}}
{app.kubernetes.io/name: sense, app.kubernetes.io/component: {{ . }}}
{{- end }}

{{- define "sense.image" -}}
{{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
{{- end }}

{{/*
Renders the objects of files/, which links to config/, so that what is generated
or tested there exists once. Takes root and glob, and optionally labels and annotations.
*/}}
{{- define "sense.copy" }}
{{- range $path, $_ := .root.Files.Glob .glob }}
{{- range regexSplit "(?m)^---$" ($.root.Files.Get $path) -1 }}
{{- with fromYaml . }}
{{- $metadata := merge .metadata (dict "labels" (merge (dict "app.kubernetes.io/name" "sense") ($.labels | default dict))) }}
{{- with $.annotations }}{{ $_ := merge $metadata (dict "annotations" .) }}{{ end }}
{{- if not (has .kind (list "ClusterRole" "CustomResourceDefinition")) }}{{ $_ := set $metadata "namespace" $.root.Values.namespace }}{{ end }}
---
{{ toYaml . }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
