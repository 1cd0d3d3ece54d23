apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: sense-manager
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: sense-manager}
subjects:
  - {kind: ServiceAccount, name: sense-manager, namespace: sense-system}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: sense-manager
  namespace: sense-system
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: sense-manager}
subjects:
  - {kind: ServiceAccount, name: sense-manager, namespace: sense-system}
