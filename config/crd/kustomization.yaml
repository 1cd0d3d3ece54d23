apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - bases/sense.dev_sensingloops.yaml
  - bases/sense.dev_sensornodes.yaml
