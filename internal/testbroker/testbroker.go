// Package testbroker runs Mosquitto on loopback for tests, with TLS, passwords
// and a subscriber whose session outlives the broker's restarts.
package testbroker

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// The one account that may publish, and only under sense/.
const (
	Username = "loop"
	Password = "correct horse"
)

// patience only bounds a failing test.
const patience = 2 * time.Minute

// Broker is one Mosquitto. Its methods are for the test's own goroutine.
type Broker struct {
	// PlainURL and URL take a password, and MutualURL a client certificate.
	PlainURL, URL, MutualURL string
	// CA signs the broker's certificate, and Certificate, whose key is Key.
	CA, Certificate, Key []byte

	t       testing.TB
	dir     string
	process *exec.Cmd
	exited  chan struct{}
}

// Start skips the test if Mosquitto is not installed. settings are further
// lines of its configuration.
func Start(t testing.TB, settings ...string) *Broker {
	t.Helper()
	b := &Broker{t: t, dir: t.TempDir()}
	b.write("passwords", Username+":"+Password+"\nreader:reader\n")
	if output, err := b.command("mosquitto_passwd", "-U", "passwords").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	b.write("access", "user "+Username+"\ntopic write sense/#\nuser reader\ntopic read #\n")
	b.makeCertificates()
	t.Cleanup(b.Stop)
	me, err := user.Current()
	b.must(err)
	// Another process may take a port between its choice and its use.
	for range 5 {
		ports := b.freePorts(3)
		b.PlainURL, b.URL, b.MutualURL = "mqtt://127.0.0.1:"+ports[0], "mqtts://127.0.0.1:"+ports[1], "mqtts://127.0.0.1:"+ports[2]
		const secure = "cafile ca.crt\ncertfile tls.crt\nkeyfile tls.key"
		b.write("mosquitto.conf", strings.Join(append(settings,
			"user "+me.Username, "password_file passwords", "acl_file access", "log_dest stderr",
			"persistence true", "persistence_location "+b.dir+"/", "max_queued_messages 100000",
			"listener "+ports[0]+" 127.0.0.1", "listener "+ports[1]+" 127.0.0.1", secure,
			"listener "+ports[2]+" 127.0.0.1", secure, "require_certificate true", "use_identity_as_username true", "",
		), "\n"))
		if b.launch() {
			return b
		}
	}
	t.Fatalf("Mosquitto does not start:\n%s", b.log())
	return nil
}

func (b *Broker) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *Broker) write(name, content string) {
	b.must(os.WriteFile(filepath.Join(b.dir, name), []byte(content), 0o600))
}

func (b *Broker) log() string {
	text, _ := os.ReadFile(filepath.Join(b.dir, "log")) // No file is an empty log.
	return string(text)
}

func (b *Broker) command(name string, args ...string) *exec.Cmd {
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			command := exec.CommandContext(context.Background(), path, args...) //nolint:gosec // The test's own.
			command.Dir = b.dir
			return command
		}
	}
	b.t.Skipf("needs %s: install the Debian package mosquitto", name)
	return nil
}

// freePorts are below those that the kernel hands to outgoing connections, so
// that none of these takes one while the broker is stopped.
func (b *Broker) freePorts(count int) (ports []string) {
	for port := 10_000 + int(time.Now().UnixMicro()%20_000); len(ports) < count; port++ {
		if listener, err := new(net.ListenConfig).Listen(b.t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			b.must(listener.Close())
			ports = append(ports, fmt.Sprint(port))
		}
	}
	return ports
}

func (b *Broker) launch() (running bool) {
	log, err := os.Create(filepath.Join(b.dir, "log"))
	b.must(err)
	process, exited := b.command("mosquitto", "-c", "mosquitto.conf"), make(chan struct{})
	process.Stderr = log
	b.must(process.Start())
	b.must(log.Close())
	b.process, b.exited = process, exited
	go func() {
		_ = process.Wait() // The log says more.
		close(exited)
	}()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		select {
		case <-exited:
			return false
		case <-time.After(10 * time.Millisecond):
		}
		if strings.Contains(b.log(), " running\n") {
			return true
		}
	}
	return false
}

// Stop ends the broker, which saves its sessions first.
func (b *Broker) Stop() {
	if b.process != nil {
		b.Signal(syscall.SIGTERM)
		b.Signal(syscall.SIGCONT)
		<-b.exited
	}
}

// Restart stops the broker if it runs, and starts it on the same ports.
func (b *Broker) Restart() {
	b.t.Helper()
	if b.Stop(); !b.launch() {
		b.t.Fatalf("Mosquitto does not start again:\n%s", b.log())
	}
}

// Signal does nothing to a broker that has ended.
func (b *Broker) Signal(signal os.Signal) { _ = b.process.Process.Signal(signal) }
