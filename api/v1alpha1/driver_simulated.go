package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Signal is what a simulated sensor measures.
//
// +kubebuilder:validation:Enum=TrueTime;Sine;Noise;Constant;Ramp
type Signal string

// The simulated signals.
const (
	SignalTrueTime Signal = "TrueTime"
	SignalSine     Signal = "Sine"
	SignalNoise    Signal = "Noise"
	SignalConstant Signal = "Constant"
	SignalRamp     Signal = "Ramp"
)

// SimulatedDriver is a sensor with one channel, "value", and no hardware.
type SimulatedDriver struct {
	// signal is what the sensor measures. With t the host's real Unix time at the
	// instant of measurement, untouched by clockOffset and clockDriftPPM:
	// TrueTime is t in seconds, so the values of a tuple show its true spread;
	// Sine is level + amplitude * sin(2 pi t / period);
	// Ramp rises from level to level + amplitude in each period;
	// Noise is normal, with mean level and standard deviation amplitude;
	// Constant is level.
	// +optional
	// +kubebuilder:default=Sine
	Signal Signal `json:"signal,omitempty"`

	// level is the signal's base value: a number in quotes, such as "21.5".
	// +optional
	// +kubebuilder:default="0"
	Level Decimal `json:"level,omitempty"`

	// amplitude is how far Sine, Ramp and Noise stray from level: a number in quotes.
	// +optional
	// +kubebuilder:default="1"
	Amplitude Decimal `json:"amplitude,omitempty"`

	// period is the time after which Sine and Ramp repeat.
	// +optional
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1ms') && duration(self) <= duration('8760h')",message="must be a duration from 1ms to 8760h, such as 1m (the units are ns, us, ms, s, m and h)"
	Period metav1.Duration `json:"period,omitzero"`

	// readTime is how long a read takes, up to 1m.
	// +optional
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('0s') && duration(self) <= duration('1m')",message="must be a duration from 0s to 1m, such as 300ms (the units are ns, us, ms, s, m and h)"
	ReadTime metav1.Duration `json:"readTime,omitzero"`

	// linkDelay is added to the hop that leaves this member, as a slow network
	// would add it, up to 1m.
	// +optional
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('0s') && duration(self) <= duration('1m')",message="must be a duration from 0s to 1m, such as 5ms (the units are ns, us, ms, s, m and h)"
	LinkDelay metav1.Duration `json:"linkDelay,omitzero"`

	// clockOffset is how wrong this member's wall clock is, such as -2h, up to a
	// century either way.
	// +optional
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('-878400h') && duration(self) <= duration('878400h')",message="must be a duration from -878400h to 878400h, such as -2h (the units are ns, us, ms, s, m and h)"
	ClockOffset metav1.Duration `json:"clockOffset,omitzero"`

	// clockDriftPPM makes this member's raw counter and wall clock run fast, or
	// slow if negative, by so many parts per million. Beyond a loop's
	// maxClockDriftPPM, it breaks what that loop's guarantee assumes.
	// +optional
	// +kubebuilder:validation:Minimum=-500000
	// +kubebuilder:validation:Maximum=500000
	ClockDriftPPM int32 `json:"clockDriftPPM,omitempty"`
}
