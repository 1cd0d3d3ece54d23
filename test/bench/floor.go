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

	"github.com/sense-operator/sense/internal/protocol/identity"
)

// The sizes of SENSE's header and acknowledgement, with their length prefixes.
// What a hop appends is fitted to the bytes that SENSE was seen to write.
const (
	headerBytes = 150
	ackBytes    = 39
	tlsOverhead = 22
)

// relays are a chain of bare mutual-TLS relays that ends at Home. Each appends
// bytes to a frame, passes it on and acknowledges it, and does nothing else.
type relays struct {
	Count, Appended int
	Home            string
}

var relayName = identity.Agent("relay")

// start returns the address of the first. The chain ends with the link into it.
func (r relays) start() (address string) {
	address = r.Home
	for range r.Count {
		next := dialRelay(address)
		address = listenAsRelay(func(in net.Conn) {
			defer next.Close()
			relay(in, r.Appended, func(frame []byte) { must(next.Write(frame)) })
		})
	}
	return address
}

// listenAsRelay serves one link.
func listenAsRelay(serve func(net.Conn)) (address string) {
	config := must(authority.Credentials(relayName)).ServerConfig(func(identity.Name) error { return nil })
	config.DynamicRecordSizingDisabled = true
	listener := must(tls.Listen("tcp", "127.0.0.1:0", config))
	go func() {
		in := must(listener.Accept())
		defer in.Close()
		check(listener.Close())
		serve(in)
	}()
	return listener.Addr().String()
}

func dialRelay(address string) net.Conn {
	config := must(authority.Credentials(relayName)).ClientConfig(relayName)
	config.DynamicRecordSizingDisabled = true
	out := must(tls.Dial("tcp", address, config))
	go io.Copy(io.Discard, out) //nolint:errcheck // It ends with the connection.
	return out
}

func relay(in net.Conn, appended int, passOn func(frame []byte)) {
	reader, ack, frame := bufio.NewReaderSize(in, 32<<10), make([]byte, ackBytes), make([]byte, 4)
	for {
		if _, err := io.ReadFull(reader, frame[:4]); err != nil {
			return
		}
		length := int(binary.LittleEndian.Uint32(frame))
		frame = slices.Grow(frame[:4], length+appended)[:length+appended]
		must(io.ReadFull(reader, frame[4:length]))
		binary.LittleEndian.PutUint32(frame, uint32(len(frame)))
		passOn(frame)
		must(in.Write(ack))
	}
}

// floorRing stands where a loop node would, and throws away what comes back.
type floorRing struct {
	first    net.Conn
	returned chan time.Time
}

func startFloor(count, appended int, start func(relays) (address string)) *floorRing {
	r := &floorRing{returned: make(chan time.Time, 1)}
	home := listenAsRelay(func(in net.Conn) { relay(in, 0, func([]byte) { r.returned <- time.Now() }) })
	r.first = dialRelay(start(relays{Count: count, Appended: appended, Home: home}))
	return r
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

func (r *floorRing) stop() { check(r.first.Close()) }
