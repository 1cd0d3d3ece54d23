package control

// Limits on what one loop and one agent hold. Past them the manager and
// `sense run` refuse with a message; docs/limits.md lists them for users.
const (
	// MaxLoopMembers counts alternatives too.
	MaxLoopMembers = 20000
	MaxHostSensors = 512
	MaxSegments    = 1024
	MaxDriftPPM    = 500_000
	// MaxInFlight is the most requests of one loop that are open at once.
	MaxInFlight = 4096
	// MaxChannels and MaxChannelNameBytes, with MaxHostSensors, keep one
	// host's values within one frame.
	MaxChannels         = 32
	MaxChannelNameBytes = 128

	DefaultBufferSize = 1024
	MaxBufferSize     = 65536
	// MaxHostBufferBytes bounds the history buffers of one agent when full.
	MaxHostBufferBytes = 32 << 20

	// MaxLoopNameLength leaves 15 characters of a DNS label for the suffixes of a
	// loop's pods, Service and Secret.
	MaxLoopNameLength = 48
	// MaxStatusSegments is the most segments that a loop's status describes, and
	// MaxStatusAssignments the most loops that a SensorNode's lists.
	MaxStatusSegments    = 128
	MaxStatusAssignments = 64
)
