# Certificates guard these ports in any case. The policies keep strangers from
# using up their connections. For loop nodes, see ../loop-policy.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sense-agent
  namespace: sense-system
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sense, app.kubernetes.io/component: agent}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 7701}]
      from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: sense, app.kubernetes.io/component: agent}
        # Loop nodes run in their loops' namespaces.
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/name: sense, app.kubernetes.io/component: loopnode}
    - ports: [{port: 7702}]
      from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: sense, app.kubernetes.io/component: manager}
    # Probes, and Prometheus wherever it runs.
    - ports: [{port: 7704}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sense-manager
  namespace: sense-system
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sense, app.kubernetes.io/component: manager}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 7704}]
