apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: sense-manager
  labels: {app.kubernetes.io/name: sense}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: sense-manager}
subjects:
  - { kind: ServiceAccount, name: sense-manager, namespace: {{ .Values.namespace | quote }} }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: sense-manager
  namespace: {{ .Values.namespace | quote }}
  labels: {app.kubernetes.io/name: sense}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: sense-manager}
subjects:
  - { kind: ServiceAccount, name: sense-manager, namespace: {{ .Values.namespace | quote }} }
{{- include "sense.copy" (dict "root" . "glob" "files/{role,user_roles}.yaml") }}
