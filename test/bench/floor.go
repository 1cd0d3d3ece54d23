//go:build linux

package main

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/identity"
)

// The sizes of SENSE's header and acknowledgement, with their length prefixes.
// What a hop appends is fitted to the bytes that SENSE was seen to write.
const (
	headerBytes = 150
	ackBytes    = 39
	tlsOverhead = 22
)

// floorRing is bare mutual-TLS relays. Each appends bytes to a frame, passes it
// on and acknowledges it, and does nothing else.
type floorRing struct {
	first    net.Conn
	returned chan time.Time
	conns    []net.Conn
}

func tlsPair(from, to identity.Name) (client, server net.Conn) {
	serverConfig := must(authority.Credentials(to)).ServerConfig(func(identity.Name) error { return nil })
	clientConfig := must(authority.Credentials(from)).ClientConfig(to)
	serverConfig.DynamicRecordSizingDisabled, clientConfig.DynamicRecordSizingDisabled = true, true
	listener := must(tls.Listen("tcp", "127.0.0.1:0", serverConfig))
	defer listener.Close()
	dialled := make(chan net.Conn)
	go func() { dialled <- must(tls.Dial("tcp", listener.Addr().String(), clientConfig)) }()
	server = must(listener.Accept())
	check(server.(*tls.Conn).Handshake())
	return <-dialled, server
}

func startFloor(relays, appended int) *floorRing {
	r := &floorRing{returned: make(chan time.Time)}
	var next net.Conn
	for i := relays; i >= 0; i-- {
		out, in := tlsPair(identity.Agent(hostName(i)), identity.Agent(hostName(i+1)))
		r.conns = append(r.conns, out, in)
		go io.Copy(io.Discard, out) //nolint:errcheck // It ends with the connection.
		go r.relay(in, next, appended)
		next = out
	}
	r.first = next
	return r
}

func (r *floorRing) relay(in, next net.Conn, appended int) {
	reader, ack, frame := bufio.NewReaderSize(in, 32<<10), make([]byte, ackBytes), make([]byte, 4)
	for {
		if _, err := io.ReadFull(reader, frame[:4]); err != nil {
			return
		}
		length := int(binary.LittleEndian.Uint32(frame))
		frame = slices.Grow(frame[:4], length+appended)[:length+appended]
		must(io.ReadFull(reader, frame[4:length]))
		arrived := time.Now()
		if next != nil {
			binary.LittleEndian.PutUint32(frame, uint32(len(frame)))
			must(next.Write(frame))
		}
		if must(in.Write(ack)); next == nil {
			r.returned <- arrived
		}
	}
}

// roundTrips sends a frame each period, as a loop node would.
func (r *floorRing) roundTrips(period, d time.Duration) (trips []time.Duration) {
	frame, ticker := make([]byte, headerBytes), time.NewTicker(period)
	defer ticker.Stop()
	binary.LittleEndian.PutUint32(frame, headerBytes)
	for range d / period {
		<-ticker.C
		start := time.Now()
		must(r.first.Write(frame))
		trips = append(trips, (<-r.returned).Sub(start))
	}
	return trips
}

func (r *floorRing) stop() {
	for _, c := range r.conns {
		_ = c.Close()
	}
}
