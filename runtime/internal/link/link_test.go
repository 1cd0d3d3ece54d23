package link

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"go.uber.org/goleak"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/protocol/pki"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience only bounds a failing test.
const patience = time.Minute

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type delivery struct {
	from    identity.Name
	message []byte
}

type party struct {
	*Mesh
	inbox chan delivery
}

func newAuthority() *pki.Authority { return must(pki.NewAuthority(time.Now(), time.Hour)) }

func newParty(t *testing.T, ca *pki.Authority, name identity.Name) party {
	t.Helper()
	p, done := party{inbox: make(chan delivery)}, t.Context().Done()
	p.Mesh = must(Listen(Options{
		Listen: "127.0.0.1:0", Credentials: must(ca.Credentials(name)), Logger: slog.New(slog.DiscardHandler), MaxLinks: 2,
		Deliver: func(from identity.Name, message []byte) {
			select {
			case p.inbox <- delivery{from, slices.Clone(message)}:
			case <-done:
			}
		},
	}))
	p.Serve()
	t.Cleanup(p.Close)
	return p
}

func (p party) want(t *testing.T, from identity.Name, message []byte) {
	t.Helper()
	select {
	case got := <-p.inbox:
		if got.from != from || !bytes.Equal(got.message, message) {
			t.Fatalf("got %.20q from %s, want %.20q from %s", got.message, got.from, message, from)
		}
	case <-time.After(patience):
		t.Fatalf("%.20q did not arrive", message)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

var alice, bob = identity.Agent("alice"), identity.Agent("bob")

func TestMessagesArriveInOrderBothWays(t *testing.T) {
	ca := newAuthority()
	a, b := newParty(t, ca, alice), newParty(t, ca, bob)
	a.SetAddresses(map[identity.Name]string{bob: b.Address()})
	// The large ones overfill the kernel's buffer, and so pass through the backlog.
	messages := [][]byte{[]byte("first"), bytes.Repeat([]byte("x"), wire.MaxMessage), {}, bytes.Repeat([]byte("yz"), 1<<20), []byte("last")}
	for _, message := range messages {
		a.Send(bob, message)
	}
	for _, message := range messages {
		b.want(t, alice, message)
	}
	b.Send(alice, []byte("with no address"))
	a.want(t, bob, []byte("with no address"))
}

func TestADialToAnOldAddressDoesNotHoldUpTheNew(t *testing.T) {
	ca := newAuthority()
	a, b := newParty(t, ca, alice), newParty(t, ca, bob)
	silent := must((&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	defer silent.Close()
	a.SetAddresses(map[identity.Name]string{bob: silent.Addr().String()})
	a.Send(bob, []byte("for the old pod"))
	defer must(silent.Accept()).Close()

	a.SetAddresses(map[identity.Name]string{bob: b.Address()})
	a.Send(bob, []byte("for the new pod"))
	b.want(t, alice, []byte("for the new pod"))
}

func TestAPeerThatDoesNotReadNeverBlocksTheSender(t *testing.T) {
	ca := newAuthority()
	a, b := newParty(t, ca, alice), newParty(t, ca, bob)
	a.SetAddresses(map[identity.Name]string{bob: b.Address()})
	a.Send(bob, nil)
	b.want(t, alice, nil)
	for range 4 * maxBacklog >> 20 {
		a.Send(bob, make([]byte, 1<<20))
	}
	if a.dropped.Load() == 0 {
		t.Error("four times the backlog was taken, and nothing dropped")
	}
}

func TestOnlyTheRightPeersGetALink(t *testing.T) {
	ca := newAuthority()
	b := newParty(t, ca, bob)
	trusting := func(c *tls.Config) *tls.Config { c.VerifyConnection = nil; return c }
	for name, config := range map[string]*tls.Config{
		"no certificate": {InsecureSkipVerify: true},
		"another CA":     trusting(must(newAuthority().Credentials(alice)).ClientConfig(bob)),
		"the wrong role": must(ca.Credentials(identity.Manager)).ClientConfig(bob),
	} {
		before := b.rejected.Load()
		if c, err := (&tls.Dialer{Config: config}).DialContext(t.Context(), "tcp", b.Address()); err == nil {
			_, _ = c.Write([]byte{1, 0, 0, 0, 'x'})
			defer c.Close()
		}
		eventually(t, "a peer with "+name+" is refused", func() bool { return b.rejected.Load() > before })
	}
	select {
	case got := <-b.inbox:
		t.Errorf("delivered %+v", got)
	default:
	}
}

func TestOneAgentCannotAnswerAsAnother(t *testing.T) {
	ca := newAuthority()
	a, impostor := newParty(t, ca, alice), newParty(t, ca, identity.Agent("mallory"))
	a.SetAddresses(map[identity.Name]string{bob: impostor.Address()})
	a.Send(bob, []byte("for bob"))
	eventually(t, "the message is dropped", func() bool { return a.dropped.Load() == 1 })
}

func TestLimitsCloseTheLink(t *testing.T) {
	ca := newAuthority()
	b := newParty(t, ca, bob)
	open := func(host string, message []byte) io.Reader {
		dialer := tls.Dialer{Config: must(ca.Credentials(identity.Agent(host))).ClientConfig(bob)}
		c := must(dialer.DialContext(t.Context(), "tcp", b.Address()))
		t.Cleanup(func() { _ = c.Close() })
		_ = c.SetDeadline(time.Now().Add(patience))
		_, _ = c.Write(message)
		return c
	}
	_, _ = io.ReadAll(open("a", binary.LittleEndian.AppendUint32(nil, wire.MaxMessage+1)))
	eventually(t, "the oversized link is gone", func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.links == 0 && b.rejected.Load() == 1
	})
	for _, host := range []string{"b", "c"} {
		open(host, []byte{0, 0, 0, 0})
		b.want(t, identity.Agent(host), nil)
	}
	if _, _ = io.ReadAll(open("d", nil)); b.rejected.Load() != 2 {
		t.Errorf("a third link was not refused: %d refusals", b.rejected.Load())
	}
}

// However the bytes of a stream are cut up, the same messages come out.
func FuzzReadMessages(f *testing.F) {
	f.Add([]byte{2, 0, 0, 0, 'h', 'i', 0, 0, 0, 0, 9, 0, 0, 0, 'x'})
	f.Add([]byte{255, 255, 255, 255})
	f.Fuzz(func(t *testing.T, stream []byte) {
		read := func(r io.Reader) (framed []byte, err error) {
			err = readMessages(r, func(m []byte) { framed = append(binary.LittleEndian.AppendUint32(framed, uint32(len(m))), m...) })
			return framed, err
		}
		whole, errWhole := read(bytes.NewReader(stream))
		bytewise, errBytewise := read(iotest.OneByteReader(bytes.NewReader(stream)))
		if !bytes.Equal(whole, bytewise) || !errors.Is(errWhole, errBytewise) || !bytes.HasPrefix(stream, whole) {
			t.Errorf("%x (%v) against %x (%v)", whole, errWhole, bytewise, errBytewise)
		}
	})
}
