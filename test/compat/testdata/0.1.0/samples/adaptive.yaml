# The period follows the tank's level: 100ms when it jumps, and up to 1s while it
# rises steadily. Only the tuples in which it is over 2 are emitted.
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: level
  labels:
    site: tank
spec:
  nodeName: pi-01
  driver:
    simulated: {signal: Ramp, amplitude: "10", period: 10s}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: pressure
  labels:
    site: tank
spec:
  nodeName: pi-02
  driver:
    simulated: {signal: Noise, level: "1013", amplitude: "0.2"}
---
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata:
  name: tank
spec:
  selector:
    matchLabels: {site: tank}
  maxCoherenceGuarantee: 100ms
  period: 100ms
  adaptive: {member: level, channel: value, tolerance: "0.5", rule: LinearTrend}
  query:
    where:
      - {member: level, channel: value, operator: GreaterThan, value: "2"}
