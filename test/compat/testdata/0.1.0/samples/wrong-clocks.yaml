# Three hosts whose clocks are hours apart, read as one snapshot.
#
# Each sensor measures the true time, so you can check the guarantee yourself:
# the values of a tuple never differ by more than its C_g.
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: kitchen
  labels:
    site: lab
spec:
  nodeName: pi-01
  driver:
    simulated:
      signal: TrueTime
      clockOffset: -2h
      clockDriftPPM: 40
      linkDelay: 2ms
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: hall
  labels:
    site: lab
spec:
  nodeName: pi-02
  driver:
    simulated:
      signal: TrueTime
      clockOffset: 5h30m
      clockDriftPPM: -25
      linkDelay: 3ms
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: cellar
  labels:
    site: lab
spec:
  nodeName: pi-03
  driver:
    simulated:
      signal: TrueTime
      clockOffset: 11h
      linkDelay: 2ms
---
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata:
  name: lab
spec:
  selector:
    matchLabels:
      site: lab
  maxCoherenceGuarantee: 500ms
  period: 200ms
