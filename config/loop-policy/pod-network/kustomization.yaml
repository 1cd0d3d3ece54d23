# For each namespace that has loops: kubectl apply -n NAMESPACE -k config/loop-policy/pod-network
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - policy.yaml
labels:
  - pairs:
      app.kubernetes.io/name: sense
