{{- /* Templates, since Helm never upgrades what is in a chart's crds folder. */}}
{{- $annotations := ternary (dict "helm.sh/resource-policy" "keep") dict .Values.crds.keep }}
{{- include "sense.copy" (dict "root" . "glob" "files/crds/*.yaml" "annotations" $annotations) }}
