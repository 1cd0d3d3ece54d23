# Optional, and needs the Prometheus Operator's CRDs. See docs/metrics.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sense-system
resources:
  - podmonitor.yaml
  - rules.yaml
labels:
  - pairs:
      app.kubernetes.io/name: sense
