package v1alpha1

// I2CBus says which bus a chip is on.
type I2CBus struct {
	// bus is the N of /dev/i2c-N. Pins 3 and 5 of a Raspberry Pi are bus 1.
	// +optional
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1023
	Bus *int32 `json:"bus,omitempty"`
}

// BMx280Driver is a BME280 or a BMP280, which measures once for each read.
type BMx280Driver struct {
	I2CBus `json:",inline"`

	// address is 0x76, or 0x77 with SDO high.
	// +optional
	// +kubebuilder:default=118
	// +kubebuilder:validation:XValidation:rule="self in [118, 119]",message="must be 0x76 or 0x77"
	Address int32 `json:"address,omitempty"`

	// oversampling is how many samples make one value: 1, 2, 4, 8 or 16. More
	// give less noise and a longer read.
	// +optional
	// +kubebuilder:default=1
	// +kubebuilder:validation:XValidation:rule="self in [1, 2, 4, 8, 16]",message="must be 1, 2, 4, 8 or 16"
	Oversampling int32 `json:"oversampling,omitempty"`
}

// SHTDriver is an SHT3x or an SHT4x, which measures once for each read.
type SHTDriver struct {
	I2CBus `json:",inline"`

	// address is 0x44 or 0x45, or 0x46 for some SHT4x.
	// +optional
	// +kubebuilder:default=68
	// +kubebuilder:validation:XValidation:rule="self in [68, 69, 70]",message="must be 0x44, 0x45 or 0x46"
	Address int32 `json:"address,omitempty"`
}

// ADS1115Driver converts each of its inputs once for each read, in turn.
type ADS1115Driver struct {
	I2CBus `json:",inline"`

	// address is from 0x48 to 0x4b, by how ADDR is wired.
	// +optional
	// +kubebuilder:default=72
	// +kubebuilder:validation:XValidation:rule="self in [72, 73, 74, 75]",message="must be from 0x48 to 0x4b"
	Address int32 `json:"address,omitempty"`

	// inputs are the pins to measure against ground, or the pairs to measure
	// against each other. A0 gives the channel voltage0, and A0-A1 voltage0-voltage1.
	// +optional
	// +listType=set
	// +kubebuilder:default={A0}
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=8
	// +kubebuilder:validation:items:Enum=A0;A1;A2;A3;"A0-A1";"A0-A3";"A1-A3";"A2-A3"
	Inputs []string `json:"inputs,omitempty"`

	// fullScale is the greatest voltage that can be measured. An input that
	// reaches it has no value.
	// +optional
	// +kubebuilder:default="4.096V"
	// +kubebuilder:validation:Enum="6.144V";"4.096V";"2.048V";"1.024V";"0.512V";"0.256V"
	FullScale string `json:"fullScale,omitempty"`

	// samplesPerSecond sets how long one conversion takes: 8, 16, 32, 64, 128,
	// 250, 475 or 860. Fewer give less noise.
	// +optional
	// +kubebuilder:default=128
	// +kubebuilder:validation:XValidation:rule="self in [8, 16, 32, 64, 128, 250, 475, 860]",message="must be 8, 16, 32, 64, 128, 250, 475 or 860"
	SamplesPerSecond int32 `json:"samplesPerSecond,omitempty"`
}
