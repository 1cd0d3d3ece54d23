# No role is bound to this account: agents never talk to the API server.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: sense-agent
  namespace: sense-system
automountServiceAccountToken: false
