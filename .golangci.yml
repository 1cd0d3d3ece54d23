version: "2"

run:
  build-tags: [e2e, prove]

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - fatcontext
    - gocheckcompilerdirectives
    - gocritic
    - gocyclo
    - intrange
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    misspell:
      ignore-rules: [mosquitto]
    depguard:
      rules:
        data-plane:
          list-mode: lax
          files:
            - "${base-path}/runtime/**"
            - "${base-path}/client/**"
            - "${base-path}/internal/control/**"
            - "${base-path}/internal/digits/**"
            - "${base-path}/internal/discovery/**"
            - "${base-path}/internal/identity/**"
            - "${base-path}/internal/inspect/**"
            - "${base-path}/internal/part/**"
            - "${base-path}/internal/pki/**"
            - "${base-path}/internal/stream/**"
            - "${base-path}/internal/table/**"
            - "${base-path}/internal/version/**"
          deny:
            - pkg: k8s.io
              desc: the data plane knows nothing of Kubernetes
            - pkg: sigs.k8s.io
              desc: the data plane knows nothing of Kubernetes
            - pkg: github.com/sense-operator/sense/api
              desc: it would bring Kubernetes into the data plane
            - pkg: github.com/sense-operator/sense/controllers
              desc: it would bring Kubernetes into the data plane
    exhaustive:
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    # Close, Flush, Remove and printing may go unchecked.
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/sense-operator/sense]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
