# Brings out what the samples do not. Each loop must show its point on every run,
# however loaded the machine, or a baseline would hold what a later run misses.
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: slow, labels: {case: slow}}
spec: {nodeName: pi-01, driver: {simulated: {signal: Sine, readTime: 20ms}}}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: spare, labels: {case: spare}}
spec: {nodeName: pi-02, driver: {simulated: {signal: Sine}}}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: quick, labels: {case: quick}}
spec: {nodeName: pi-03, driver: {simulated: {signal: Sine}}}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: fading, labels: {case: fading}}
spec: {nodeName: pi-04, driver: {simulated: {signal: Sine}}}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: lost, labels: {case: lost}}
spec: {nodeName: nowhere, driver: {simulated: {signal: Sine}}}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: replaced, labels: {case: replaced}}
spec: {nodeName: nowhere, driver: {simulated: {signal: Sine}}, alternatives: [spare]}
---
# Missing and alternative values, and all that is optional in a line, the status and the metrics.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: notes}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [slow, lost, replaced]}]}
  maxCoherenceGuarantee: 20s
  period: 500ms
  maxLatency: 1m
  reads: {strategy: AdHoc}
  valueTimes: true
  valueMetrics: true
  outputs: [{name: plant, mqtt: {url: "mqtt://BROKER"}}]
---
# A cached value, once the test has removed the agent of pi-04.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: fading}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [fading, spare]}]}
  maxCoherenceGuarantee: 20s
  period: 500ms
  compensation: {maxAge: 1h}
---
# Dropped lines, and a limit that no plan can keep.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: strict}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [slow, spare]}]}
  maxCoherenceGuarantee: 1us
  period: 500ms
  overLimit: Drop
---
# Tuples with no bound.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: empty}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [lost]}]}
  maxCoherenceGuarantee: 20s
  period: 500ms
  valueTimes: true
---
# Dropped lines with no bound.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: empty-strict}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [lost]}]}
  maxCoherenceGuarantee: 20s
  period: 500ms
  overLimit: Drop
---
# Lines that are filtered for want of a value.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: unknown}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [lost, spare]}]}
  maxCoherenceGuarantee: 20s
  period: 500ms
  query: {where: [{member: lost, channel: value, operator: Equal, value: "1"}]}
---
# A Gap, once the backlog overflows.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: flood}
spec:
  selector: {matchExpressions: [{key: case, operator: In, values: [quick]}]}
  maxCoherenceGuarantee: 20s
  period: 1ms
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: far-1, labels: {case: far}}
spec: {nodeName: pi-01, driver: {simulated: {signal: Sine, linkDelay: 500ms}}}
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: far-2, labels: {case: far}}
spec: {nodeName: pi-02, driver: {simulated: {signal: Sine, linkDelay: 500ms}}}
---
# A split. The samples have one too, but only under the default time base.
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: split}
spec:
  selector: {matchLabels: {case: far}}
  maxCoherenceGuarantee: 950ms
  period: 500ms
  timeBase: HopLatency
