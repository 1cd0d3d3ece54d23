package testbroker

import (
	"io"
	"net"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/packets"

	"github.com/sense-operator/sense/client"
)

// Subscriber has a persistent session on every topic, and requires that each
// seq of one run arrives, in order. QoS 1 may repeat some.
type Subscriber struct {
	// Seq is the last that has arrived, and Topic is what it arrived on.
	Seq     uint64
	Topic   string
	Repeats int

	broker *Broker
	socket net.Conn
}

// Subscribe returns once the broker holds the subscription.
func (b *Broker) Subscribe() *Subscriber {
	b.t.Helper()
	s := &Subscriber{broker: b}
	s.connect()
	b.t.Cleanup(func() { _ = s.socket.Close() })
	s.send(&packets.Subscribe{PacketID: 1, Properties: &packets.Properties{}, Subscriptions: []packets.SubOptions{{Topic: "#", QoS: 1}}})
	_, err := packets.ReadPacket(s.socket)
	b.must(err)
	return s
}

func (s *Subscriber) connect() (resumed bool) {
	b := s.broker
	socket, err := new(net.Dialer).DialContext(b.t.Context(), "tcp", strings.TrimPrefix(b.PlainURL, "mqtt://"))
	b.must(err)
	s.socket = socket
	b.must(socket.SetDeadline(time.Now().Add(patience)))
	s.send(&packets.Connect{
		ProtocolName: "MQTT", ProtocolVersion: 5, ClientID: "reader", KeepAlive: 3600,
		Username: "reader", UsernameFlag: true, Password: []byte("reader"), PasswordFlag: true,
		Properties: &packets.Properties{SessionExpiryInterval: new(uint32(3600))},
	})
	answer, err := packets.ReadPacket(socket)
	b.must(err)
	ack, ok := answer.Content.(*packets.Connack)
	return ok && ack.SessionPresent
}

// send leaves a broken connection for the next read to find.
func (s *Subscriber) send(packet io.WriterTo) { _, _ = packet.WriteTo(s.socket) }

// Next returns the next line that is no repeat. The broker must be running.
func (s *Subscriber) Next() client.Line {
	b := s.broker
	b.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		b.must(s.socket.SetDeadline(deadline))
		packet, err := packets.ReadPacket(s.socket)
		if err != nil {
			if _ = s.socket.Close(); !s.connect() {
				b.t.Fatal("the broker has forgotten the subscriber's session")
			}
			continue
		}
		message, ok := packet.Content.(*packets.Publish)
		if !ok {
			continue
		}
		s.send(&packets.Puback{PacketID: message.PacketID, Properties: &packets.Properties{}})
		line, err := client.Parse(message.Payload)
		b.must(err)
		if line.Seq <= s.Seq {
			s.Repeats++
			continue
		}
		first := line.Seq
		if line.Gap != nil {
			first = line.Gap.FirstSeq
		}
		if first != s.Seq+1 || message.QoS != 1 {
			b.t.Fatalf("after seq %d came, with QoS %d, %.300s", s.Seq, message.QoS, line.JSON)
		}
		s.Seq, s.Topic = line.Seq, message.Topic
		return line
	}
	b.t.Fatalf("nothing came after seq %d; the broker's log:\n%s", s.Seq, b.process.Log())
	return client.Line{}
}
