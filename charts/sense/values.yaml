# Where the manager and the agents run. The chart creates this namespace, sets
# its Pod Security level and removes it, unless the release itself is kept there.
namespace: sense-system

# Loop nodes run the manager's image, with pull secrets of the same names in
# their own namespaces.
image:
  repository: localhost/sense
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

crds:
  # Whether the CRDs, and so all SensingLoops and SensorNodes, outlast `helm uninstall`.
  keep: false

agent:
  # Further flags, such as --log-level=debug.
  extraArgs: []
  # Use the hosts' network, and ports 7701, 7702 and 7704 there.
  hostNetwork: false
  # Open I2C and GPIO by running privileged and as root.
  privileged: false
  # Or ask a device plugin for them, as in {squat.ai/sensors: 1} ...
  devices: {}
  # ... and join the groups that own them.
  supplementalGroups: []
  nodeSelector:
    kubernetes.io/os: linux
  # A sensor is wired to its host, whatever else that host is reserved for.
  tolerations:
    - operator: Exists
  # Set no CPU limit: time spent throttled would go straight into C_g.
  resources:
    requests: {cpu: 100m, memory: 32Mi}
    limits: {memory: 256Mi}

manager:
  # Further flags, such as --log-level=debug.
  extraArgs: []
  nodeSelector:
    kubernetes.io/os: linux
  tolerations:
    - {key: node-role.kubernetes.io/control-plane, operator: Exists, effect: NoSchedule}
    # Leave a lost node well before the default five minutes.
    - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 30}
    - {key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 30}
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 256Mi}

networkPolicy:
  enabled: true
  # Existing namespaces whose loop nodes get a policy too.
  loopNamespaces: []

# These need the Prometheus Operator's CRDs.
prometheus:
  podMonitor: false
  alerts: false
  # The labels by which your Prometheus selects them.
  labels: {}
