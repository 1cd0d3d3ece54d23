// Package link carries messages between agents and loop nodes, over long-lived
// mutual-TLS connections. Sending never blocks: a message that cannot go is
// dropped, and the time-outs of the protocol above deal with that.
package link

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/protocol/pki"
)

const (
	dialTimeout      = 3 * time.Second
	handshakeTimeout = 10 * time.Second
	// redialPause keeps a peer that refuses connections from being dialled for each message.
	redialPause = 200 * time.Millisecond
	// maxQueued messages wait for a dial, within maxBacklog bytes.
	maxQueued = 1024
	// maxHandshakes run at once for incoming connections; further ones are closed.
	maxHandshakes = 256
	// maxPerPeer allows for both sides dialling, and for links not yet known dead.
	maxPerPeer = 4
	// reviewInterval is how often links are checked for expired certificates.
	reviewInterval = 5 * time.Second
)

// Options configure a Mesh.
type Options struct {
	Listen      string
	Credentials *pki.Credentials
	Logger      *slog.Logger
	// MaxLinks is the most incoming connections that are kept.
	MaxLinks int
	// Deliver is called for each message, on its link's goroutine. It must not
	// keep the message.
	Deliver func(from identity.Name, message []byte)
}

// Mesh is one program's links. A link serves both directions, whoever dialled.
type Mesh struct {
	options  Options
	listener net.Listener
	// stop ends the dials and handshakes that began under stopped.
	stopped context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu    sync.Mutex
	peers map[identity.Name]*peer
	links int

	dropped, rejected atomic.Uint64
}

type peer struct {
	// address is empty for a peer that is only answered, and never dialled.
	address string
	// conns are oldest first, and the last carries what is sent.
	conns []*conn

	// abandonDial is set while a dial is under way.
	abandonDial context.CancelFunc
	failedAt    time.Time
	// failure is the address whose failure has been logged, so that it is logged once.
	failure     string
	queue       [][]byte
	queuedBytes int
}

// Listen returns a mesh that accepts no link until Serve is called.
func Listen(options Options) (*Mesh, error) {
	ctx, stop := context.WithCancel(context.Background())
	listener, err := (&net.ListenConfig{KeepAliveConfig: keepAlive, Control: tuneSocket}).Listen(ctx, "tcp", options.Listen)
	if err != nil {
		stop()
		return nil, fmt.Errorf("listening for links: %w", err)
	}
	return &Mesh{options: options, listener: listener, stopped: ctx, stop: stop, peers: map[identity.Name]*peer{}}, nil
}

// Serve starts to accept links, in the background.
func (m *Mesh) Serve() {
	m.workers.Go(m.accept)
	m.workers.Go(m.review)
}

// Address returns the HOST:PORT that the mesh listens on.
func (m *Mesh) Address() string { return m.listener.Addr().String() }

// SetAddresses says whom the mesh may dial, and where. Links and dials to
// anywhere else are ended.
func (m *Mesh) SetAddresses(addresses map[identity.Name]string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for name := range addresses {
		m.peer(name)
	}
	for name, p := range m.peers {
		if p.address == addresses[name] {
			continue
		}
		moved := p.address != "" && addresses[name] != ""
		p.address, p.failedAt = addresses[name], time.Time{}
		// A pod's old address is silent, and a dial to it would hold up the new one.
		m.dropped.Add(uint64(len(p.endDial())))
		for _, c := range slices.Clone(p.conns) {
			if c.dialled || moved {
				m.remove(name, c)
			}
		}
		m.prune(name)
	}
}

// Send sends a message, or queues it behind a dial, or drops it. It does not
// keep the message.
func (m *Mesh) Send(to identity.Name, message []byte) {
	m.mu.Lock()
	p := m.peers[to]
	if p != nil && len(p.conns) > 0 {
		c := p.conns[len(p.conns)-1]
		m.mu.Unlock()
		if !c.send(message) {
			m.dropped.Add(1)
		}
		return
	}
	defer m.mu.Unlock()
	if p == nil || p.address == "" || m.stopped.Err() != nil || time.Since(p.failedAt) < redialPause ||
		len(p.queue) >= maxQueued || p.queuedBytes+len(message) > maxBacklog {
		m.dropped.Add(1)
		return
	}
	p.queue, p.queuedBytes = append(p.queue, slices.Clone(message)), p.queuedBytes+len(message)
	if p.abandonDial == nil {
		ctx, abandon := context.WithCancel(m.stopped)
		address := p.address
		p.abandonDial = abandon
		m.workers.Go(func() { m.dial(ctx, to, address) })
	}
}

// endDial abandons any dial, and returns the messages that waited for it.
func (p *peer) endDial() (queue [][]byte) {
	if p.abandonDial != nil {
		p.abandonDial()
	}
	queue, p.queue, p.queuedBytes, p.abandonDial = p.queue, nil, 0, nil
	return queue
}

// Close ends all links, and waits until nothing is being delivered.
func (m *Mesh) Close() {
	m.mu.Lock()
	m.stop()
	for name, p := range m.peers {
		for _, c := range slices.Clone(p.conns) {
			m.remove(name, c)
		}
	}
	m.mu.Unlock()
	_ = m.listener.Close()
	m.workers.Wait()
}

func (m *Mesh) peer(name identity.Name) *peer {
	if m.peers[name] == nil {
		m.peers[name] = &peer{}
	}
	return m.peers[name]
}

func (m *Mesh) prune(name identity.Name) {
	if p := m.peers[name]; p != nil && p.address == "" && len(p.conns) == 0 {
		delete(m.peers, name)
	}
}

// remove closes a link. It is called with the lock held.
func (m *Mesh) remove(name identity.Name, c *conn) {
	c.close()
	if p := m.peers[name]; p != nil {
		if i := slices.Index(p.conns, c); i >= 0 {
			p.conns = slices.Delete(p.conns, i, i+1)
			m.links--
		}
	}
}

// review closes the links of peers that have lost their standing. A handshake
// checks that once, and a link may last for months.
func (m *Mesh) review() {
	ticker := time.NewTicker(reviewInterval)
	defer ticker.Stop()
	for {
		select {
		case <-m.stopped.Done():
			return
		case <-ticker.C:
		}
		var conns []*conn
		m.mu.Lock()
		for _, p := range m.peers {
			conns = append(conns, p.conns...)
		}
		m.mu.Unlock()
		for _, c := range conns {
			if m.options.Credentials.Expired(c.state) {
				c.close()
			}
		}
	}
}
