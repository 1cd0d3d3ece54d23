package v1alpha1

// CustomDriver names a driver that is not built in. The host must run an agent
// that has it.
type CustomDriver struct {
	// name is the name under which the embedding program offers the driver.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=63
	Name string `json:"name"`

	// params are handed to the driver as they are. Each value is text.
	// +optional
	// +kubebuilder:validation:MaxProperties=32
	Params map[string]CustomParam `json:"params,omitempty"`
}

// CustomParam is the value of one parameter of a custom driver.
//
// +kubebuilder:validation:MaxLength=1024
type CustomParam string
