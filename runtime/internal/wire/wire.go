// Package wire is the format of every message between agents and loop nodes.
//
// A message is a fixed Envelope and a body. Numbers are little-endian when
// fixed, and zigzag varints otherwise. A block is a length and that many bytes.
//
// Old and new programs meet during an upgrade, so the format grows without a
// new Version: fields are added at the end of a block, where readers ignore
// what they do not know, and messages of an unknown Kind are dropped.
package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	// Version is the first byte of every message.
	Version = 1
	// MaxMessage is the greatest length of a message. It holds the values of
	// the largest host that package control allows.
	MaxMessage = 4 << 20
	// EnvelopeSize is the length of an encoded Envelope.
	EnvelopeSize = 2 + 4*8
)

// Kind says what a message's body is.
type Kind uint8

// The kinds of message. Those marked * are acknowledged.
const (
	KindRequest     Kind = 1 + iota // * a Frame on its way to a stop
	KindReturn                      // * a Frame on its way to a loop node
	KindAck                         // an Answer to the message with the same ID
	KindPing                        // * the TermID that the sender serves
	KindProbe                       // empty: asks the first pod for its counter
	KindProbeAnswer                 // a ProbeAnswer to the message with the same ID
	KindSpill                       // a Spill, for the first pod
	KindBatch                       // * a Batch of frames for a nested pod to send
	KindGathered                    // a Batch of frames that a nested pod got back
)

type (
	// LoopID stands for a loop's NAMESPACE/NAME.
	LoopID uint64
	// StopID stands for a host and station. Loop nodes have the ID 0.
	StopID uint64
	// TermID stands for control.LoopConfig.Term.
	TermID uint64
	// MessageID pairs a message with its answer.
	MessageID int64
)

// ID returns the number that stands for a list of names on the wire.
func ID[T ~uint64](names ...string) T {
	var text []byte
	for _, name := range names {
		text = appendText(text, name)
	}
	sum := sha256.Sum256(text)
	return T(binary.LittleEndian.Uint64(sum[:]) | 1)
}

// Envelope addresses a message. Who sent it is known from the link, not from here.
type Envelope struct {
	Kind     Kind
	Loop     LoopID
	To, From StopID
	ID       MessageID
}

// ErrMalformed is the error for bytes that are not what they claim to be.
var ErrMalformed = errors.New("malformed message")

// Open splits a message into its envelope and its body.
func Open(message []byte) (Envelope, []byte, error) {
	if len(message) < EnvelopeSize || len(message) > MaxMessage {
		return Envelope{}, nil, fmt.Errorf("%w: %d bytes", ErrMalformed, len(message))
	}
	if message[0] != Version {
		return Envelope{}, nil, fmt.Errorf("%w: version %d, and this program speaks %d", ErrMalformed, message[0], Version)
	}
	r := reader{data: message[2:]}
	return Envelope{
		Kind: Kind(message[1]), Loop: LoopID(r.fixed()),
		To: StopID(r.fixed()), From: StopID(r.fixed()), ID: MessageID(r.fixed()),
	}, r.rest(), nil
}

// Append begins a message. Appending to message[:0] readdresses one in place.
func (e Envelope) Append(dst []byte) []byte {
	dst = append(dst, Version, byte(e.Kind))
	return appendFixed(dst, uint64(e.Loop), uint64(e.To), uint64(e.From), uint64(e.ID))
}

// Reply returns the envelope of an answer to e.
func (e Envelope) Reply(kind Kind) Envelope {
	return Envelope{Kind: kind, Loop: e.Loop, To: e.From, From: e.To, ID: e.ID}
}
