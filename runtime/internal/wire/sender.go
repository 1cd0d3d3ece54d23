package wire

import "github.com/sense-operator/sense/internal/protocol/identity"

// Network carries messages, or loses them. Send does not block, does not keep the
// message, and does not call back.
type Network interface {
	Send(to identity.Name, message []byte)
}

// Sender writes messages in one buffer, so that sending allocates nothing.
type Sender struct {
	network Network
	buffer  []byte
}

// NewSender returns a sender for a network.
func NewSender(network Network) Sender { return Sender{network: network} }

// Begin returns the start of a message, to which the caller appends the body.
func (s *Sender) Begin(e Envelope) []byte { return e.Append(s.buffer[:0]) }

// Send sends a message that Begin started.
func (s *Sender) Send(to identity.Name, message []byte) {
	s.buffer = message
	s.network.Send(to, message)
}

// Acknowledge answers the message that came with e.
func (s *Sender) Acknowledge(to identity.Name, e Envelope, answer Answer) {
	s.Send(to, AppendAck(s.buffer[:0], e, answer))
}
