package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/protocol/pki"
)

// keepAlive finds a dead link that is idle; tuneSocket, one that is not.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 15 * time.Second, Interval: 5 * time.Second, Count: 3}

func (m *Mesh) accept() {
	config := m.options.Credentials.ServerConfig(func(name identity.Name) error {
		if role := name.Role(); role != identity.RoleAgent && role != identity.RoleLoopNode {
			return fmt.Errorf("%s is neither an agent nor a loop node", name)
		}
		return nil
	})
	config.DynamicRecordSizingDisabled = true
	handshakes := make(chan struct{}, maxHandshakes)
	for {
		tcp, err := m.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Most likely out of descriptors, which links that close will free.
			m.options.Logger.Warn("Cannot accept a link", "error", err)
			time.Sleep(redialPause)
			continue
		}
		select {
		case handshakes <- struct{}{}:
		default:
			m.rejected.Add(1)
			_ = tcp.Close()
			continue
		}
		m.workers.Go(func() {
			c, err := m.handshake(m.stopped, tcp, func(s net.Conn) *tls.Conn { return tls.Server(s, config) })
			<-handshakes
			if err != nil {
				m.rejected.Add(1)
				m.options.Logger.Debug("Refused a link", "from", tcp.RemoteAddr(), "error", err)
				return
			}
			m.serve(m.stopped, pki.PeerName(c.state), c)
		})
	}
}

// dial connects to a peer. Once ctx has ended, the peer is no longer its concern.
func (m *Mesh) dial(ctx context.Context, name identity.Name, address string) {
	config := m.options.Credentials.ClientConfig(name)
	config.DynamicRecordSizingDisabled = true
	dialer := net.Dialer{Timeout: dialTimeout, KeepAliveConfig: keepAlive, Control: tuneSocket}
	tcp, err := dialer.DialContext(ctx, "tcp", address)
	var c *conn
	if err == nil {
		c, err = m.handshake(ctx, tcp, func(s net.Conn) *tls.Conn { return tls.Client(s, config) })
	}
	if err == nil {
		c.dialled = true
		m.serve(ctx, name, c)
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	p := m.peers[name]
	m.dropped.Add(uint64(len(p.endDial())))
	p.failedAt = time.Now()
	if p.failure != address {
		p.failure = address
		m.options.Logger.Warn("Cannot reach a peer; trying on", "peer", name, "address", address, "error", err)
	}
}

func (m *Mesh) handshake(ctx context.Context, tcp net.Conn, side func(net.Conn) *tls.Conn) (*conn, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	s, err := newSocket(tcp)
	if err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	c := &conn{socket: s, tls: side(s)}
	if err := c.tls.HandshakeContext(ctx); err != nil {
		c.close()
		return nil, err
	}
	c.state = c.tls.ConnectionState()
	return c, nil
}

// serve adopts a link, unless ctx has ended, and delivers its messages until it closes.
func (m *Mesh) serve(ctx context.Context, name identity.Name, c *conn) {
	if m.adopt(ctx, name, c) {
		if err := c.receive(func(message []byte) { m.options.Deliver(name, message) }); errors.Is(err, errTooLong) {
			m.rejected.Add(1)
			m.options.Logger.Warn("Closed a link", "peer", name, "error", err)
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(name, c)
	m.prune(name)
}

func (m *Mesh) adopt(ctx context.Context, name identity.Name, c *conn) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if ctx.Err() != nil {
		return false
	}
	p := m.peer(name)
	if len(p.conns) >= maxPerPeer {
		m.remove(name, p.conns[0])
	}
	if !c.dialled && m.links >= m.options.MaxLinks {
		m.rejected.Add(1)
		m.options.Logger.Warn("Refused a link: at the limit", "peer", name, "limit", m.options.MaxLinks)
		return false
	}
	p.conns, p.failure = append(p.conns, c), ""
	m.links++
	for _, message := range p.queue {
		c.send(message)
	}
	// An incoming link leaves our dial alone: the peer may have adopted that already.
	p.queue, p.queuedBytes = nil, 0
	if c.dialled {
		p.endDial()
	}
	return true
}
