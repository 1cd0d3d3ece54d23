apiVersion: v1
kind: ServiceAccount
metadata:
  name: sense-manager
  namespace: sense-system
