# Plays a table, as a spreadsheet with decimal commas would save it. The values
# are made up. One cell is empty, and comes out as a missing value.
apiVersion: v1
kind: ConfigMap
metadata:
  name: greenhouse-log
data:
  morning.csv: |
    time;temperature;humidity;soil
    06:00;14,2;88,5;31
    06:30;14,9;86,0;31
    07:00;16,4;81,5;30
    07:30;18,8;;30
    08:00;21,3;69,0;29
    08:30;23,1;64,5;42
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: air
  labels:
    site: greenhouse
spec:
  nodeName: pi-01
  driver:
    replay:
      configMapKeyRef: {name: greenhouse-log, key: morning.csv}
      columns: [temperature, humidity]
      interval: 500ms
---
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata:
  name: bed
  labels:
    site: greenhouse
spec:
  nodeName: pi-02
  driver:
    replay:
      configMapKeyRef: {name: greenhouse-log, key: morning.csv}
      columns: [soil]
      interval: 500ms
---
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata:
  name: greenhouse
spec:
  selector:
    matchLabels:
      site: greenhouse
  maxCoherenceGuarantee: 250ms
  period: 500ms
