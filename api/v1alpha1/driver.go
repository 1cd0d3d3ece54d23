package v1alpha1

// Driver says what kind of device a SensorNode is. The agent finds a driver by
// the JSON name of its field here, and hands it that field's JSON.
//
// +kubebuilder:validation:XValidation:rule="[has(self.simulated), has(self.replay)].exists_one(set, set)",message="set exactly one driver, such as simulated: {}"
type Driver struct {
	// simulated makes up values, and can pretend to have a wrong clock, a slow
	// read or a slow network. It needs no hardware.
	// +optional
	Simulated *SimulatedDriver `json:"simulated,omitempty"`

	// replay plays a recorded table from a ConfigMap.
	// +optional
	Replay *ReplayDriver `json:"replay,omitempty"`
}

// Decimal is a number in quotes, such as "21.5" or "-1e-3". Kubernetes APIs
// avoid floats, which do not survive every client unchanged.
//
// +kubebuilder:validation:MaxLength=32
// +kubebuilder:validation:XValidation:rule="self.matches('^[-+]?[0-9]+([.][0-9]+)?([eE][-+]?[0-9]{1,2})?$')",message="must be a number with a decimal point, such as '21.5' or '-1e-3'"
type Decimal string
