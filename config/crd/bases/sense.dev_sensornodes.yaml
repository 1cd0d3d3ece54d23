---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: sensornodes.sense.dev
spec:
  group: sense.dev
  names:
    categories:
    - sense
    kind: SensorNode
    listKind: SensorNodeList
    plural: sensornodes
    shortNames:
    - snode
    singular: sensornode
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.nodeName
      name: Host
      type: string
    - jsonPath: .status.driver
      name: Driver
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - description: The successor in the first of the node's loops.
      jsonPath: .status.assignments[0].successor
      name: Successor
      type: string
    - jsonPath: .status.assignments[0].loop
      name: Loop
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          SensorNode is one device on one host, with one or more named channels.
          SensingLoops select it by its labels, and it may serve several at once.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: spec says where the device is and how to read it.
            properties:
              alternatives:
                description: |-
                  alternatives names other SensorNodes of this namespace whose value may
                  stand in when this one's is missing, best first. A loop reads them even
                  if it does not select them. Names that do not exist are passed over.
                items:
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  type: string
                maxItems: 8
                type: array
                x-kubernetes-list-type: set
              driver:
                description: driver says what kind of device this is. Set exactly
                  one of its fields.
                properties:
                  replay:
                    description: replay plays a recorded table from a ConfigMap.
                    properties:
                      columns:
                        description: |-
                          columns are the columns to play, by their names in the header. Each is a
                          channel under that name. An empty cell is a missing value.
                        items:
                          maxLength: 128
                          minLength: 1
                          type: string
                        maxItems: 32
                        minItems: 1
                        type: array
                        x-kubernetes-list-type: set
                      configMapKeyRef:
                        description: |-
                          configMapKeyRef says where the table is: text with a header line, as a
                          spreadsheet or a data logger saves it.
                        properties:
                          key:
                            description: |-
                              key is the entry's key in data or binaryData. "kubectl create configmap
                              --from-file" uses the file's name.
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                            type: string
                          name:
                            description: name is the ConfigMap's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                      decimal:
                        description: 'decimal is the decimal mark: Point or Comma.
                          Without it, it is detected.'
                        enum:
                        - Point
                        - Comma
                        type: string
                      delimiter:
                        description: |-
                          delimiter is what stands between cells: Comma, Semicolon, Tab or Spaces.
                          Without it, it is detected.
                        enum:
                        - Comma
                        - Semicolon
                        - Tab
                        - Spaces
                        type: string
                      encoding:
                        description: |-
                          encoding is the text encoding: UTF-8, UTF-16LE, UTF-16BE or Latin-1.
                          Without it, it is detected.
                        enum:
                        - UTF-8
                        - UTF-16LE
                        - UTF-16BE
                        - Latin-1
                        type: string
                      interval:
                        default: 1s
                        description: interval is how long each row lasts.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 1ms to 24h, such as 5s
                            (the units are ns, us, ms, s, m and h)
                          rule: duration(self) >= duration('1ms') && duration(self)
                            <= duration('24h')
                    required:
                    - columns
                    - configMapKeyRef
                    type: object
                  simulated:
                    description: |-
                      simulated makes up values, and can pretend to have a wrong clock, a slow
                      read or a slow network. It needs no hardware.
                    properties:
                      amplitude:
                        default: "1"
                        description: 'amplitude is how far Sine, Ramp and Noise stray
                          from level: a number in quotes.'
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a number with a decimal point, such as
                            '21.5' or '-1e-3'
                          rule: self.matches('^[-+]?[0-9]+([.][0-9]+)?([eE][-+]?[0-9]{1,2})?$')
                      clockDriftPPM:
                        description: |-
                          clockDriftPPM makes this member's raw counter and wall clock run fast, or
                          slow if negative, by so many parts per million. Beyond a loop's
                          maxClockDriftPPM, it breaks what that loop's guarantee assumes.
                        format: int32
                        maximum: 500000
                        minimum: -500000
                        type: integer
                      clockOffset:
                        description: |-
                          clockOffset is how wrong this member's wall clock is, such as -2h, up to a
                          century either way.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from -878400h to 878400h, such
                            as -2h (the units are ns, us, ms, s, m and h)
                          rule: duration(self) >= duration('-878400h') && duration(self)
                            <= duration('878400h')
                      level:
                        default: "0"
                        description: 'level is the signal''s base value: a number
                          in quotes, such as "21.5".'
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a number with a decimal point, such as
                            '21.5' or '-1e-3'
                          rule: self.matches('^[-+]?[0-9]+([.][0-9]+)?([eE][-+]?[0-9]{1,2})?$')
                      linkDelay:
                        description: |-
                          linkDelay is added to the hop that leaves this member, as a slow network
                          would add it, up to 1m.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 0s to 1m, such as 5ms (the
                            units are ns, us, ms, s, m and h)
                          rule: duration(self) >= duration('0s') && duration(self)
                            <= duration('1m')
                      period:
                        default: 1m
                        description: period is the time after which Sine and Ramp
                          repeat.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 1ms to 8760h, such as 1m
                            (the units are ns, us, ms, s, m and h)
                          rule: duration(self) >= duration('1ms') && duration(self)
                            <= duration('8760h')
                      readTime:
                        description: readTime is how long a read takes, up to 1m.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 0s to 1m, such as 300ms
                            (the units are ns, us, ms, s, m and h)
                          rule: duration(self) >= duration('0s') && duration(self)
                            <= duration('1m')
                      signal:
                        default: Sine
                        description: |-
                          signal is what the sensor measures. With t the host's real Unix time at the
                          instant of measurement, untouched by clockOffset and clockDriftPPM:
                          TrueTime is t in seconds, so the values of a tuple show its true spread;
                          Sine is level + amplitude * sin(2 pi t / period);
                          Ramp rises from level to level + amplitude in each period;
                          Noise is normal, with mean level and standard deviation amplitude;
                          Constant is level.
                        enum:
                        - TrueTime
                        - Sine
                        - Noise
                        - Constant
                        - Ramp
                        type: string
                    type: object
                type: object
                x-kubernetes-validations:
                - message: 'set exactly one driver, such as simulated: {}'
                  rule: '[has(self.simulated), has(self.replay)].exists_one(set, set)'
              nodeName:
                description: |-
                  nodeName is the Kubernetes node that the device is attached to, as
                  "kubectl get nodes" shows it.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                type: string
              reads:
                description: |-
                  reads restricts how the device is read, whatever its loops ask for. It
                  suits a device that is slow, heats itself, or sits on a small host.
                properties:
                  bufferSize:
                    description: |-
                      bufferSize is the most values that the agent keeps of this device. Without
                      it, the agent keeps up to 1024.
                    format: int32
                    maximum: 65536
                    minimum: 1
                    type: integer
                  interval:
                    description: interval is the time between Periodic reads, and
                      overrides that of every loop.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1ms to 24h, such as 20ms (the
                        units are ns, us, ms, s, m and h)
                      rule: duration(self) >= duration('1ms') && duration(self) <=
                        duration('24h')
                  strategy:
                    description: strategy is Scheduled, Periodic or AdHoc, and overrides
                      that of every loop.
                    enum:
                    - Scheduled
                    - Periodic
                    - AdHoc
                    type: string
                type: object
                x-kubernetes-validations:
                - message: the Periodic strategy needs an interval, such as 20ms
                  rule: '!has(self.strategy) || self.strategy != ''Periodic'' || has(self.interval)'
            required:
            - driver
            - nodeName
            type: object
          status:
            description: |-
              status says whether the device works and which loops it serves. It never
              holds readings.
            properties:
              assignments:
                description: |-
                  assignments has an entry for each loop that reads the device, up to the
                  first 64 by name.
                items:
                  description: Assignment is a SensorNode's place in one loop.
                  properties:
                    loop:
                      description: loop is the name of the SensingLoop.
                      maxLength: 63
                      type: string
                    successor:
                      description: |-
                        successor is the member that a request visits next. The last member of a
                        segment names its loop-node pod.
                      maxLength: 253
                      type: string
                  required:
                  - loop
                  - successor
                  type: object
                maxItems: 64
                type: array
                x-kubernetes-list-map-keys:
                - loop
                x-kubernetes-list-type: map
              channels:
                description: channels are the quantities that the device measures.
                items:
                  description: Channel is one quantity that a device measures.
                  properties:
                    name:
                      description: name is the channel's key in tuples.
                      maxLength: 128
                      type: string
                    unit:
                      description: unit is the unit of its values, if the driver knows
                        it.
                      maxLength: 32
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 32
                type: array
                x-kubernetes-list-type: atomic
              conditions:
                description: conditions holds Ready, which is true while the agent
                  can read the device.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              driver:
                description: driver is the name of the field that is set in spec.driver.
                maxLength: 63
                type: string
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec.alternatives
          message: a SensorNode cannot be its own alternative
          rule: '!has(self.spec.alternatives) || !(self.metadata.name in self.spec.alternatives)'
    selectableFields:
    - jsonPath: .spec.nodeName
    served: true
    storage: true
    subresources:
      status: {}
