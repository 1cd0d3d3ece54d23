# The whole installation: kubectl apply --server-side -k config/default
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sense-system
resources:
  - namespace.yaml
  - ../crd
  - ../rbac
  - ../manager
  - ../agent
  - ../network-policy
labels:
  - pairs:
      app.kubernetes.io/name: sense
# Nodes import the image from a file. It is named under localhost so that a
# node without it fails, rather than pulls whatever a registry has by that name.
images:
  - name: sense
    newName: localhost/sense
    newTag: v0.2.0
