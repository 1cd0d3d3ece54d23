package v1alpha1

// GPIODriver is an input line with one channel, "level", which is 0 or 1.
type GPIODriver struct {
	// line is the line's name, as gpioinfo shows it, such as GPIO17.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=31
	Line string `json:"line"`

	// pull is the resistor to switch on: Up, Down or None. Without it, the line
	// keeps the one that it has.
	// +optional
	// +kubebuilder:validation:Enum=Up;Down;None
	Pull string `json:"pull,omitempty"`
}
